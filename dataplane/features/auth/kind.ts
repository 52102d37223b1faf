import type { AuthPolicyConfig } from '../../../common/config/auth.ts';
import type { Host, PolicyKind } from '../../http/feature.ts';
import { Consumers } from './consumers.ts';
import { Policy } from './policy.ts';
import { authSteps } from './enforce.ts';

export function createAuthKind(context: Host): PolicyKind<AuthPolicyConfig, Policy> {
  const consumers = new Consumers();
  return {
    prepare: (id, config) => Policy.prepare(id, config, context, consumers),
    steps: authSteps,
    updateConsumers: (upserts, removedIds) => consumers.update(upserts, removedIds),
    close: () => consumers.clear(),
  };
}
