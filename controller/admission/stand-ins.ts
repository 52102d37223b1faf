import { generateKeyPairSync } from 'node:crypto';
import { rootCertificates } from 'node:tls';
import type { TransformPolicySpec } from '../../crds/transform/schema.ts';
import type { References } from '../compile/core/contract.ts';

const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });

const CONTENT_BY_FIELD: [RegExp, string][] = [
  [/\.jwks\./, JSON.stringify({ keys: [publicKey.export({ format: 'jwk' })] })],
  [/\.signingKeys\[/, privateKey.export({ type: 'pkcs8', format: 'pem' }).toString()],
  [/\.caCertificateRef$/, rootCertificates[0]!],
  [/\.urlSecretRef$/, 'rediss://redis.invalid'],
  [/\.jsonSchema\./, '{}'],
  [/\.openAPI\./, '{"openapi": "3.1.0", "paths": {"/": {"get": {}}}}'],
];

/** Passes as a password, a token, a key and a canary webhook's secret. */
const ANY_SECRET = 'A'.repeat(44);

function contentAt(field: string): string {
  return CONTENT_BY_FIELD.find(([pattern]) => pattern.test(field))?.[1] ?? ANY_SECRET;
}

/**
 * Sound content for every reference. The compiler stops at an object's first fault, so a Secret that is
 * not there yet would otherwise hide each mistake after it.
 */
export const STAND_INS: References = {
  secretValue: (_, field) => Buffer.from(contentAt(field)),
  configMapBytes: (_, field) => Buffer.from(contentAt(field)),
  configMapValue: (_, field) => contentAt(field),
};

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
