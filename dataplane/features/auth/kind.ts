import type { AuthPolicyConfig } from '../../../common/config/auth.ts';
import type { Host, PolicyKind } from '../../http/feature.ts';
import { Consumers } from './consumers.ts';
import { Policy } from './policy.ts';
import { authSteps } from './enforce.ts';
import type { AuthStandIns } from './contract.ts';

/** Only a dry run gives `standIns`. The feature's own `load` has no way to. */
export function createAuthKind(context: Host, standIns?: AuthStandIns): PolicyKind<AuthPolicyConfig, Policy> {
  const consumers = new Consumers();
  return {
    prepare: (id, config) => Policy.prepare(id, config, context, consumers, standIns),
    steps: authSteps,
    updateConsumers: (upserts, removedIds) => consumers.update(upserts, removedIds),
    close: () => consumers.clear(),
  };
}
