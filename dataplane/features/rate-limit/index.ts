import type { RateLimitPolicyConfig } from '../../../common/config/rate-limit.ts';
import type { PolicyFeature } from '../../http/feature.ts';
import { fields } from '../../http/view.ts';

export const rateLimit: PolicyFeature<RateLimitPolicyConfig> = {
  role: 'policy',
  kind: 'RateLimitPolicy',
  view: fields('onStoreFailure whenReadsIdentity', {
    limits: fields('name algorithm requests windowMs capacity maxKeys shadow scope readsIdentity'),
  }),
  trace: {
    entries: ({ limits }) => limits.map(({ name }) => `limit ${name}`),
    note: 'Rate limits start empty here: live counters are not read.',
  },
  load: async (host) => (await import('./kind.ts')).createRateLimitKind(host),
};
