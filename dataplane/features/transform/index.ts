import type { TransformPolicyConfig } from '../../../common/config/transform.ts';
import type { PolicyFeature } from '../../http/feature.ts';
import { fields } from '../../http/view.ts';

export const transform: PolicyFeature<TransformPolicyConfig> = {
  role: 'policy',
  kind: 'TransformPolicy',
  view: fields('maxBodyBytes grpcWeb', {
    request: fields('personal'),
    response: fields('personal'),
    grpcTranscoding: fields('useProtoNames emitDefaults ignoreUnknownFields', {
      bindings: fields('method service rpc body responseBody', { template: fields('segments verb') }),
    }),
    xml: fields('root namespace unqualified arrays', { soap: fields('version action') }),
    graphQL: fields('name mutation resultField personal', { variables: fields('name type list required') }),
    compression: fields('codings minBytes contentTypes'),
    deprecation: fields('goneAt'),
  }),
  load: async () => (await import('./kind.ts')).createTransformKind(),
};
