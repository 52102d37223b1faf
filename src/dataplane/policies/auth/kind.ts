import type { AuthPolicyConfig } from '../../../protocol/auth.ts';
import type { PolicyContext, PolicyKind } from '../policy.ts';
import { Consumers } from './consumers.ts';
import { Policy } from './policy.ts';
import { authSteps } from './steps.ts';

export function createAuthKind(context: PolicyContext): PolicyKind<AuthPolicyConfig, Policy> {
  const consumers = new Consumers();
  return {
    prepare: (id, config) => Policy.prepare(id, config, context, consumers),
    steps: authSteps,
    updateConsumers: (upserts, removedIds) => consumers.update(upserts, removedIds),
    close: () => consumers.clear(),
  };
}
