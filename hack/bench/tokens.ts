import { randomUUID } from 'node:crypto';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';

export const issuer = 'https://login.example.com';
export const audience = 'shop';
export const userCount = 1000;
/** High enough that no request is refused. */
export const limitPerMinute = 1_000_000;

export interface Issuer {
  jwks: string;
  /** Distinct RS256 tokens, spread over the users. */
  mint(count: number): Promise<string[]>;
}

export async function createIssuer(): Promise<Issuer> {
  const header = { alg: 'RS256', kid: 'bench' };
  const { publicKey, privateKey } = await generateKeyPair(header.alg);
  const sign = (user: number): Promise<string> =>
    new SignJWT({ sub: `user-${user}`, scope: 'orders:read', jti: randomUUID() })
      .setProtectedHeader(header)
      .setIssuer(issuer)
      .setAudience(audience)
      .setIssuedAt()
      .setExpirationTime('1d')
      .sign(privateKey);
  return {
    jwks: JSON.stringify({ keys: [{ ...(await exportJWK(publicKey)), ...header, use: 'sig' }] }),
    mint: (count) => Promise.all(Array.from({ length: count }, (_, index) => sign(index % userCount))),
  };
}
