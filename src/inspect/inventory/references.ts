import type { KubeObject } from '../../controller/objects.ts';
import { isRecord } from '../../controller/sources/files/problem.ts';

/** One place where an object names a Secret, a ConfigMap or a Service. */
export interface Reference {
  kind: string;
  namespace: string;
  name: string;
  key?: string;
  port?: number;
  /** The names of the fields that lead to it, such as `.authentication.jwt.jwks.secretRef`. */
  path: string;
}

const KIND_BY_FIELD: [RegExp, string][] = [
  [/\.(secretRef|\w+SecretRef|tokenRef|certificateRefs|clientCertificateRef)$/, 'Secret'],
  [/\.(configMapRef|caCertificateRefs?|parametersRef)$/, 'ConfigMap'],
  [/\.backendRefs?$/, 'Service'],
];

function* walk(value: unknown, path: string, home: string): Generator<Reference> {
  if (Array.isArray(value)) for (const item of value) yield* walk(item, path, home);
  if (!isRecord(value)) return;
  const implied = KIND_BY_FIELD.find(([field]) => field.test(path))?.[1];
  if (implied !== undefined && typeof value.name === 'string') {
    const { kind = implied, namespace = home, name, key, port } = value as Omit<Reference, 'path'>;
    yield { kind, namespace, name, key, port, path };
  }
  for (const [field, member] of Object.entries(value)) yield* walk(member, `${path}.${field}`, home);
}

export function referencesOf({ spec, metadata }: KubeObject): Reference[] {
  return [...walk(spec, '', metadata.namespace ?? '')];
}
