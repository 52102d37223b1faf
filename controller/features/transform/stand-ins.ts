import type { TransformPolicySpec } from '../../../crds/transform/schema.ts';

/** These two documents must agree with the fields beside them, so no fixed content can stand in. */
export function withoutNamedDocuments(spec: TransformPolicySpec): TransformPolicySpec {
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
