import type { ValidationPolicyConfig } from '../../../common/config/validation.ts';
import type { PolicyFeature } from '../../http/feature.ts';

export const validation: PolicyFeature<ValidationPolicyConfig> = {
  role: 'policy',
  kind: 'ValidationPolicy',
  view: [
    'shadow',
    'maxBodyBytes',
    'contentTypes',
    {
      graphQl: ['maxDepth', 'maxComplexity', 'listArguments', 'maxAliases', 'maxBatchSize', 'introspection'],
      openApi: [{ operations: ['method', 'basePaths', 'path'] }],
    },
  ],
  load: async (host) => (await import('./kind.ts')).createValidationKind(host),
};
