import type { CompilerOptions, Problem, References } from '../compile/core/contract.ts';
import { Graph } from '../compile/core/graph/graph.ts';
import { compileParameters, parseParameters } from '../compile/gateways/parameters/parameters.ts';
import { parseSpec } from '../compile/core/parse-spec.ts';
import { attempt } from '../compile/core/problems.ts';
import { referencesIn } from '../compile/core/references.ts';
import { Store } from '../compile/core/store.ts';
import { FEATURES } from '../features/index.ts';
import { WATCHED_KINDS } from '../kinds.ts';
import { keyOf, type KubeObject } from '../objects.ts';
import { generateKeyPairSync, randomBytes } from 'node:crypto';
import { rootCertificates } from 'node:tls';

const keyPair = () => generateKeyPairSync('ec', { namedCurve: 'P-256' });

const CONTENT_BY_FIELD: [RegExp, () => string][] = [
  [/\.jwks\./, () => JSON.stringify({ keys: [keyPair().publicKey.export({ format: 'jwk' })] })],
  [/\.signingKeys\b/, () => keyPair().privateKey.export({ type: 'pkcs8', format: 'pem' }).toString()],
  [/\.caCertificateRefs?$/, () => rootCertificates[0]!],
  [/\.urlSecretRef$/, () => 'rediss://redis.invalid'],
  [/\.jsonSchema\./, () => '{}'],
  [/\.openAPI\./, () => '{"openapi": "3.1.0", "paths": {"/": {"get": {}}}}'],
];

/** Of the form that the field needs. The last resort passes as a password, a token, a key and a webhook's secret. */
export function standInContent(field: string): string {
  const make = CONTENT_BY_FIELD.find(([pattern]) => pattern.test(field))?.[1];
  return make?.() ?? `whsec_${randomBytes(48).toString('base64')}`;
}

/**
 * Sound content for every reference. The compiler stops at an object's first fault, so a Secret that is
 * not there yet would otherwise hide each mistake after it.
 */
export const STAND_INS: References = {
  areStandIns: true,
  secretValue: (_, field) => Buffer.from(standInContent(field)),
  configMapBytes: (_, field) => Buffer.from(standInContent(field)),
  configMapValue: (_, field) => standInContent(field),
};

/**
 * The first fault of one of our objects. Without `contents` it is a fault of the object alone. With them,
 * it may also lie in those Secrets and ConfigMaps, or in the lack of one.
 */
export function problemOf(
  object: KubeObject,
  options: CompilerOptions,
  contents?: KubeObject[],
): Problem | undefined {
  const feature = FEATURES.find(({ kind }) => kind.kind === object.kind);
  if (!feature) throw new Error(`There is no check for ${object.kind}`);
  const graph = new Graph();
  const store = new Store(graph, WATCHED_KINDS);
  let found: Problem | undefined;
  graph.collect(
    [store.all(object.kind)],
    (key) => {
      const stored = store.get(key)!;
      const references = contents ? referencesIn(store, stored.namespace) : STAND_INS;
      const { problem } = attempt(() =>
        'policy' in feature
          ? feature.policy.compile(parseSpec(feature.kind, stored), references, options)
          : feature.validate(stored, references, options),
      );
      return [[key, problem]];
    },
    (_, problem) => (found = problem),
  );
  for (const each of [object, ...(contents ?? [])]) store.apply({ key: keyOf(each), object: each });
  graph.settle();
  return found;
}

/** The first fault of the chart's `gatewayDefaults`, with its field named as in the chart's values. */
export function problemOfDefaults(text: string, options: CompilerOptions): Problem | undefined {
  const { problem } = attempt(() =>
    compileParameters([{ spec: parseParameters(text), references: STAND_INS, trusted: true }], options),
  );
  return (
    problem && { ...problem, field: problem.field.replace(/^(spec|data\.parameters)/, 'gatewayDefaults') }
  );
}
