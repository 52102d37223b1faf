import type { JsonEditsConfig, TransformPolicyConfig } from '../../../common/config/transform.ts';
import type { Layer, PolicyKind, PreparedPolicy, RuleSteps } from '../../http/feature.ts';
import { runSteps } from '../../http/run-steps.ts';
import type { TransformContext } from './call.ts';
import type { Planner } from './json/plan.ts';

/** The JSON edits of all of a rule's policies share one step, which the most specific of them builds. */
interface Editor {
  planner: Planner;
  steps(policies: readonly TransformPolicy[]): RuleSteps;
}

interface TransformPolicy extends PreparedPolicy {
  config: TransformPolicyConfig;
  request: Editor | undefined;
  response: Editor | undefined;
  /** Each can run only once on a rule. */
  sections: Record<
    'deprecation' | 'pathRegex' | 'compression' | 'grpcWeb' | 'translation',
    RuleSteps | undefined
  >;
}

function ignore(): void {}

export function createTransformKind(): PolicyKind<TransformPolicyConfig, TransformPolicy> {
  return { prepare, steps: stepsOf, close: ignore };
}

/** A section's code and its library load only for a policy that uses it. */
async function prepare(id: string, config: TransformPolicyConfig): Promise<TransformPolicy> {
  const { deprecation, pathRegex, compression, request, response, grpcTranscoding, xml, graphQL } = config;
  const context = { policy: id, maxBodyBytes: config.maxBodyBytes };
  const sections = {
    deprecation: deprecation && (await import('./deprecation.ts')).deprecationSteps(deprecation),
    pathRegex: pathRegex && (await import('./path-regex.ts')).pathRegexSteps(pathRegex),
    compression:
      compression && (await import('./compression/compress.ts')).compressionSteps(compression, context),
    grpcWeb: config.grpcWeb ? (await import('./grpc-web.ts')).grpcWebSteps(context) : undefined,
    translation:
      (grpcTranscoding && (await import('./grpc/transcode.ts')).transcodingSteps(grpcTranscoding, context)) ??
      (xml && (await import('./xml/translate.ts')).xmlSteps(xml, context)) ??
      (graphQL && (await (await import('./graphql/translate.ts')).graphqlSteps(graphQL, context))),
  };
  return {
    config,
    sections,
    request: request && (await requestEditor(id, request)),
    response: response && (await replyEditor(id, response)),
    close: ignore,
  };
}

/** A body is read once, so the largest `maxBodySize` counts. */
function sharedContext(id: string, policies: readonly TransformPolicy[]): TransformContext {
  return { policy: id, maxBodyBytes: Math.max(...policies.map(({ config }) => config.maxBodyBytes)) };
}

async function requestEditor(id: string, edits: JsonEditsConfig): Promise<Editor> {
  const { requestSteps } = await import('./json/request.ts');
  return {
    planner: await (await import('./json/plan.ts')).loadPlanner(edits),
    steps: (policies) =>
      requestSteps(
        policies.flatMap(({ request }) => request?.planner ?? []),
        policies.some(({ config }) => config.grpcTranscoding),
        sharedContext(id, policies),
      ),
  };
}

async function replyEditor(id: string, edits: JsonEditsConfig): Promise<Editor> {
  const { replySteps } = await import('./json/reply.ts');
  return {
    planner: await (await import('./json/plan.ts')).loadPlanner(edits),
    steps: (policies) =>
      replySteps(
        policies.flatMap(({ response }) => response?.planner ?? []),
        policies.some(({ config }) => config.response?.personal),
        sharedContext(id, policies),
      ),
  };
}

/** All but the last of `policies` are Enforced, so a section is the first one's that has it. */
function stepsOf(policies: readonly TransformPolicy[]): RuleSteps {
  const once = (name: keyof TransformPolicy['sections']): RuleSteps | undefined =>
    policies.find(({ sections }) => sections[name])?.sections[name];
  const edits = (side: 'request' | 'response'): RuleSteps | undefined =>
    policies.findLast((policy) => policy[side])?.[side]!.steps(policies);
  const fromClientInwards = [
    once('deprecation'),
    once('pathRegex'),
    once('compression'),
    edits('request'),
    edits('response'),
    once('grpcWeb'),
    once('translation'),
  ];
  return combine(fromClientInwards.filter((steps) => steps !== undefined));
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
