import type { JsonEditsConfig } from '../../../common/config/transform.ts';
import { transformPolicy } from '../../../crds/transform/kind.ts';
import type { Guard } from '../../compile/attachment/policy-kinds.ts';
import { routePolicy } from '../../compile/feature.ts';
import { compileTransformPolicy } from './policy.ts';
import type { TransformPolicySpec } from '../../../crds/transform/schema.ts';

/** These two documents must agree with the fields beside them, so no fixed content can stand in. */
function withoutNamedDocuments(spec: TransformPolicySpec): TransformPolicySpec {
  const { grpcTranscoding, graphQL } = spec;
  return {
    ...spec,
    ...(grpcTranscoding?.descriptorSet.configMapRef && { grpcTranscoding: undefined }),
    ...(graphQL?.operation.configMapRef && {
      graphQL: { ...graphQL, operation: { inline: operationFor(graphQL) } },
    }),
  };
}

function operationFor(spec: NonNullable<TransformPolicySpec['graphQL']>): string {
  const inPath = Array.from(spec.pathTemplate?.matchAll(/\{([A-Za-z_]\w*)/g) ?? [], ([, name]) => name);
  const names = [...new Set(['unused', ...inPath, ...(spec.variables ?? []).map(({ name }) => name)])];
  const declared = names.map((name) => `$${name}: String`).join(' ');
  const used = names.map((name) => `$${name}`).join(' ');
  return `query(${declared}) { ${spec.resultField ?? 'result'}(all: [${used}]) }`;
}

function editGuards(side: string, edits: JsonEditsConfig | undefined): Guard[] {
  if (edits === undefined) return [];
  const { when, keep, remove, mask, set } = edits;
  // A field that is set in a request is one that the caller cannot forge.
  const rules = { keep: keep ? [keep] : [], remove, mask, set: side === 'request' ? set : [] };
  return Object.entries(rules).flatMap(([name, list]) =>
    list.map((rule): Guard => [`spec.${side}.json.${name}`, [when, rule]]),
  );
}

const SINGLE_SECTIONS = [
  ['compression'],
  ['pathRegex'],
  ['deprecation'],
  ['grpcWeb'],
  ['grpcTranscoding', 'xml', 'graphQL'],
];

export const transform = routePolicy(transformPolicy, {
  compile: (spec, references) =>
    compileTransformPolicy(references.areStandIns ? withoutNamedDocuments(spec) : spec, references),
  parts: [...SINGLE_SECTIONS.flat(), 'request.json.rename', 'response.json.rename', 'response.json.set'],
  onlyOnce: SINGLE_SECTIONS,
  guards: ({ request, response }) => [...editGuards('request', request), ...editGuards('response', response)],
});
