import { hash } from 'node:crypto';
import { createLocalJWKSet } from 'jose/jwks/local';
import type { KeySource, PublicKey } from '../../../../common/config/auth.ts';
import type { AuthContext } from '../contract.ts';

export interface KeySet {
  /** Differs whenever the keys do. */
  readonly version: string;
  readonly select: ReturnType<typeof createLocalJWKSet>;
}

/** An issuer's public keys. */
export interface Keys {
  /** Absent until the first fetch has succeeded. */
  readonly current: KeySet | undefined;
  /** Looks for newer keys, unless it has just done so. It never rejects. */
  refresh(): Promise<void>;
  release(): void;
}

export function keySet(keys: PublicKey[]): KeySet {
  return { version: hash('sha256', JSON.stringify(keys), 'base64'), select: createLocalJWKSet({ keys }) };
}

export async function holdKeys(source: KeySource, context: AuthContext): Promise<Keys> {
  if (source.type !== 'Static') return (await import('./remote-keys.ts')).holdRemoteKeys(source, context);
  return { current: keySet(source.keys), refresh: async () => {}, release: () => {} };
}
