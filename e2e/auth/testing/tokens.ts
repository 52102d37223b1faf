import { generateKeyPairSync } from 'node:crypto';
import { SignJWT } from 'jose';
import { onTestFinished, vi } from 'vitest';
import { startBackend } from '../../../dataplane/testing/net.ts';

export const ISSUER = 'https://login.example.com';

export function signer(kid = 'one', alg = 'ES256') {
  const [type, options] = /^[RP]S/.test(alg)
    ? ['rsa', { modulusLength: 2048 }]
    : alg === 'EdDSA'
      ? ['ed25519']
      : ['ec', { namedCurve: 'P-256' }];
  const { privateKey, publicKey } = generateKeyPairSync(type, options);
  return {
    publicKey,
    pem: privateKey.export({ type: 'pkcs8', format: 'pem' }),
    jwk: { ...publicKey.export({ format: 'jwk' }), kid },
    sign: (claims = {}, header = {}) =>
      new SignJWT({
        iss: ISSUER,
        aud: 'shop',
        sub: 'ada',
        exp: Math.floor(Date.now() / 1000) + 600,
        ...claims,
      })
        .setProtectedHeader({ alg, kid, ...header })
        .sign(privateKey),
  };
}

export const jwksOf = (...signers) => JSON.stringify({ keys: signers.map(({ jwk }) => jwk) });

/** A `jwt` method that trusts these signers. */
export function jwtMethod(signers, fields = {}, name = 'users') {
  return {
    name,
    jwt: { issuer: ISSUER, audiences: ['shop'], jwks: { inline: jwksOf(...[signers].flat()) }, ...fields },
  };
}

/** Serves `state.jwks`, or fails while `state.down`. */
export async function startKeyServer(...signers) {
  const state = { jwks: jwksOf(...signers), down: false };
  const server = await startBackend((_, response) =>
    response.writeHead(state.down ? 500 : 200).end(state.jwks),
  );
  return Object.assign(state, { uri: `http://127.0.0.1:${server.port}/keys`, requests: server.requests });
}

/** Moves this process's clocks forward until the test ends. Timers and sockets stay real. */
export function skipAhead(ms) {
  if (!vi.isFakeTimers()) {
    const now = performance.now.bind(performance);
    vi.useFakeTimers({ toFake: ['Date'], shouldAdvanceTime: true });
    vi.spyOn(performance, 'now').mockImplementation(() => now() + skipped);
    onTestFinished(() => {
      vi.useRealTimers();
      vi.restoreAllMocks();
      skipped = 0;
    });
  }
  skipped += ms;
  vi.setSystemTime(Date.now() + ms);
}

let skipped = 0;
