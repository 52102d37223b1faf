import type { TransformPolicyConfig } from '../../../common/config/transform.ts';
import type { Layer, PolicyKind, PreparedPolicy, RuleSteps } from '../../http/feature.ts';
import { runSteps } from '../../http/run-steps.ts';
import type { TransformContext } from './call.ts';

interface TransformPolicy extends PreparedPolicy {
  steps: RuleSteps;
}

function ignore(): void {}

export function createTransformKind(): PolicyKind<TransformPolicyConfig, TransformPolicy> {
  return {
    async prepare(id, config) {
      const context = { policy: id, maxBodyBytes: config.maxBodyBytes };
      return { steps: combine(await loadFeatures(config, context)), close: ignore };
    },
    steps: (policies) => policies.at(-1)!.steps,
    close: ignore,
  };
}

/** From the client inwards. A feature's code and its library load only for a policy that uses it. */
async function loadFeatures(config: TransformPolicyConfig, context: TransformContext): Promise<RuleSteps[]> {
  const { deprecation, pathRegex, compression, request, response, grpcTranscoding, xml, graphQL } = config;
  const features = [
    deprecation && (await import('./deprecation.ts')).deprecationSteps(deprecation),
    pathRegex && (await import('./path-regex.ts')).pathRegexSteps(pathRegex),
    compression && (await import('./compression/compress.ts')).compressionSteps(compression, context),
    request && (await (await import('./json/request.ts')).requestSteps(request, !!grpcTranscoding, context)),
    response && (await (await import('./json/reply.ts')).replySteps(response, context)),
    config.grpcWeb && (await import('./grpc-web.ts')).grpcWebSteps(context),
    grpcTranscoding && (await import('./grpc/transcode.ts')).transcodingSteps(grpcTranscoding, context),
    xml && (await import('./xml/translate.ts')).xmlSteps(xml, context),
    graphQL && (await (await import('./graphql/translate.ts')).graphqlSteps(graphQL, context)),
  ];
  return features.filter((feature) => typeof feature === 'object');
}

function combine(features: RuleSteps[]): RuleSteps {
  const combined: RuleSteps = {};
  for (const phase of ['limitByAddress', 'validate', 'prepareUpstream'] as const) {
    const steps = features.flatMap((feature) => feature[phase] ?? []);
    if (steps.length > 0) combined[phase] = (exchange) => runSteps(steps, exchange);
  }
  for (const name of ['shape', 'translate'] as const) {
    const layers = features.flatMap((feature) => feature[name] ?? []);
    if (layers.length > 0) combined[name] = layers.reduce(nested);
  }
  return combined;
}

function nested(outer: Layer, inner: Layer): Layer {
  return (next) => outer(inner(next));
}
