import { MAX_NESTING } from '../../compile/core/store.ts';
import type { KubeObject } from '../../objects.ts';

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

/** A controller fetches no Secret or ConfigMap that is named under any other field. */
const KIND_BY_FIELD: [RegExp, string][] = [
  [/^(secretRef|\w+SecretRef|tokenRef|clientIDRef|certificateRefs|clientCertificateRef)$/, 'Secret'],
  [/^(configMapRef|caCertificateRefs?|parametersRef)$/, 'ConfigMap'],
  [/^backendRefs?$/, 'Service'],
];

export function referencesOf({ spec, metadata }: KubeObject): Reference[] {
  const found: Reference[] = [];

  function walk(value: unknown, field: string, path: string, depth: number): void {
    if (typeof value !== 'object' || value === null || depth > MAX_NESTING) return;
    if (Array.isArray(value)) return value.forEach((item) => walk(item, field, path, depth + 1));
    const implied = KIND_BY_FIELD.find(([pattern]) => pattern.test(field))?.[1];
    const { kind = implied, namespace = metadata.namespace ?? '', name, key, port } = value as Reference;
    // A free-form value may use these field names for anything.
    if (implied && typeof kind === 'string' && typeof namespace === 'string' && typeof name === 'string')
      found.push({ kind, namespace, name, key, port, path });
    for (const [inner, member] of Object.entries(value)) walk(member, inner, `${path}.${inner}`, depth + 1);
  }

  walk(spec, '', '', 0);
  return found;
}
