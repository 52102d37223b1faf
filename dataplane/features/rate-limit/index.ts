import type { RateLimitPolicyConfig } from '../../../common/config/rate-limit.ts';
import type { PolicyFeature } from '../../http/feature.ts';

export const rateLimit: PolicyFeature<RateLimitPolicyConfig> = {
  role: 'policy',
  kind: 'RateLimitPolicy',
  view: [
    'onStoreFailure',
    'whenReadsIdentity',
    {
      limits: [
        'name',
        'algorithm',
        'requests',
        'windowMs',
        'capacity',
        'maxKeys',
        'shadow',
        'scope',
        'readsIdentity',
      ],
    },
  ],
  trace: {
    entries: ({ limits }) => limits.map(({ name }) => `limit ${name}`),
    note: 'Rate limits start empty here: live counters are not read.',
  },
  load: async (host) => (await import('./kind.ts')).createRateLimitKind(host),
};
