import type { TransformPolicyConfig } from '../../../common/config/transform.ts';
import type { PolicyFeature } from '../../http/feature.ts';

export const transform: PolicyFeature<TransformPolicyConfig> = {
  role: 'policy',
  kind: 'TransformPolicy',
  view: [
    'maxBodyBytes',
    'grpcWeb',
    {
      request: ['personal'],
      response: ['personal'],
      grpcTranscoding: [
        'useProtoNames',
        'emitDefaults',
        'ignoreUnknownFields',
        {
          bindings: ['method', 'service', 'rpc', 'body', 'responseBody', { template: ['segments', 'verb'] }],
        },
      ],
      xml: ['root', 'namespace', 'unqualified', 'arrays', { soap: ['version', 'action'] }],
      graphQL: [
        'name',
        'mutation',
        'resultField',
        'personal',
        { variables: ['name', 'type', 'list', 'required'] },
      ],
      compression: ['codings', 'minBytes', 'contentTypes'],
      deprecation: ['goneAt'],
    },
  ],
  load: async () => (await import('./kind.ts')).createTransformKind(),
};
