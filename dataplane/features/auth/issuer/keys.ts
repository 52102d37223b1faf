import { hash } from 'node:crypto';
import { createLocalJWKSet } from 'jose/jwks/local';
import type { KeySource, PublicKey } from '../../../../common/config/auth.ts';
import type { AuthContext } from '../contract.ts';
import { type Claims, hasAcceptedIssuer } from './claims.ts';

export interface KeySet {
  /** Differs whenever the keys do. */
  readonly version: string;
  readonly select: ReturnType<typeof createLocalJWKSet>;
  /** Leaves out each key whose own `issuer` does not fit the claims. Entra's keys have one. */
  selectFor(claims: Claims | undefined): KeySet['select'];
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
  // The keys' few issuers bound this, whatever tokens claim.
  const subsets = new Map<string, KeySet['select']>();
  return {
    version: hash('sha256', JSON.stringify(keys), 'base64'),
    select: createLocalJWKSet({ keys }),
    selectFor(claims) {
      const fits = keys.map(
        ({ issuer }) => !issuer || hasAcceptedIssuer(claims, { issuer, acceptedIssuers: [issuer] }),
      );
      const id = fits.join();
      if (!subsets.has(id))
        subsets.set(id, createLocalJWKSet({ keys: keys.filter((_, index) => fits[index]) }));
      return subsets.get(id)!;
    },
  };
}

export async function holdKeys(source: KeySource, context: AuthContext): Promise<Keys> {
  if (source.type !== 'Static') return (await import('./remote-keys.ts')).holdRemoteKeys(source, context);
  return { current: keySet(source.keys), refresh: async () => {}, release: () => {} };
}
