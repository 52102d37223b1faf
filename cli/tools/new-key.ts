import { hash, randomBytes, scryptSync } from 'node:crypto';
import { stringify } from 'yaml';
import { API_VERSION } from '../../crds/names.ts';
import { durationMs } from '../../crds/fields/units.ts';

export interface KeyRequest {
  type: 'apiKey' | 'basic' | 'hmac';
  name: string;
  namespace?: string;
  labels?: Record<string, string>;
  scopes?: string[];
  tier?: string;
  expiresIn?: string;
}

/** A random key, and the manifests of the Consumer that has it. */
export function newKey(request: KeyRequest): { key: string; manifests: string } {
  const { type, name, namespace, labels, scopes, tier, expiresIn } = request;
  // The prefix lets secret scanners recognise a key that has leaked.
  const key = `sluice_${randomBytes(32).toString('base64url')}`;
  const expiresAt = expiresIn && new Date(Date.now() + durationMs(expiresIn)).toISOString();
  const objects: object[] = [];
  let credentials: object;
  if (type === 'apiKey') {
    credentials = { apiKeys: [{ sha256: hash('sha256', key), expiresAt }] };
  } else if (type === 'basic') {
    const salt = randomBytes(18);
    const digest = scryptSync(key, salt, 33, { N: 2 ** 14, r: 8, p: 1 });
    const scrypt = `$scrypt$ln=14,r=8,p=1$${salt.toString('base64')}$${digest.toString('base64')}`;
    credentials = { passwords: [{ scrypt, expiresAt }] };
  } else {
    credentials = { hmacKeys: [{ secretRef: { name, key: 'hmac' }, expiresAt }] };
    objects.push({
      apiVersion: 'v1',
      kind: 'Secret',
      metadata: { name, namespace },
      stringData: { hmac: key },
    });
  }
  objects.push({
    apiVersion: API_VERSION,
    kind: 'Consumer',
    metadata: { name, namespace, labels },
    spec: { tier, scopes, ...credentials },
  });
  // kubectl reads YAML 1.1, in which a bare `no` or `on` is not a string.
  const documents = objects.map((object) => stringify(object, { version: '1.1', lineWidth: 0 }));
  return { key, manifests: documents.join('---\n') };
}
