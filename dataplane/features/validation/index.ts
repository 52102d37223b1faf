import type { ValidationPolicyConfig } from '../../../common/config/validation.ts';
import type { PolicyFeature } from '../../http/feature.ts';
import { fields } from '../../http/view.ts';

export const validation: PolicyFeature<ValidationPolicyConfig> = {
  role: 'policy',
  kind: 'ValidationPolicy',
  view: fields('shadow maxBodyBytes contentTypes', {
    graphQl: fields('maxDepth maxComplexity listArguments maxAliases maxBatchSize introspection'),
    openApi: fields('lenient uncheckedContentTypes', { operations: fields('method basePaths path') }),
  }),
  load: async (host) => (await import('./kind.ts')).createValidationKind(host),
};
