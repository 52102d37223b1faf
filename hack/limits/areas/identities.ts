import { generateKeyPairSync } from 'node:crypto';
import type { Agent } from 'node:http';
import { json } from '../backend.ts';
import { MIB } from '../bodies.ts';
import { flood, send } from '../client.ts';
import { Issuer } from '../issuer.ts';
import { guarded, secret } from '../objects.ts';
import type { Rig } from '../rig.ts';
import { type Area, type Outcome, times } from '../trial.ts';

/** The tokens that one cookie holds, before they are sealed. */
const COOKIE_BYTES = 2850;
const CLAIM = 'a'.repeat(40_000);
/** Each request makes a counter in every one. */
const LIMITS = 10;

const issuer = new Issuer();
const bearer = (token: string) => ({ authorization: `Bearer ${token}` });

/** A page load that keeps its cookies in `jar`. */
async function visit({ ports }: Rig, jar: Map<string, string>, path: string) {
  let location = '';
  const cookie = [...jar].map((pair) => pair.join('=')).join('; ');
  const outcome = await send(ports.http, path, {
    headers: { accept: 'text/html', 'sec-fetch-mode': 'navigate', cookie },
    describe({ headers }) {
      location = headers.location ?? '';
      for (const line of headers['set-cookie'] ?? []) {
        const [name = '', value] = line.split(/[=;]/);
        if (value) jar.set(name, value);
        else jar.delete(name);
      }
      return '';
    },
  });
  return { outcome: `${outcome} cookies ${jar.size}`, query: URL.parse(location)?.searchParams };
}

async function session(cookies: number, rig: Rig): Promise<Outcome> {
  const jar = new Map<string, string>();
  const { query } = await visit(rig, jar, '/login');
  issuer.grant = {
    token_type: 'Bearer',
    access_token: 'a',
    id_token: issuer.token({ nonce: query?.get('nonce') }),
    refresh_token: 'a'.repeat((cookies - 1) * COOKIE_BYTES),
  };
  return (await visit(rig, jar, `/login/callback?code=a&state=${query?.get('state')}`)).outcome;
}

async function introspections(size: number, { ports, service }: Rig): Promise<Outcome> {
  const answer = JSON.stringify({ active: true, sub: 'a', a: CLAIM });
  service.answer = (_, response) => json(response, answer);
  const count = Math.ceil(size / CLAIM.length);
  const headers = (i: number) => bearer(`${size}-${i}`);
  const outcomes = await flood(count, (i, agent) =>
    send(ports.http, '/introspected', { agent, headers: headers(i) }),
  );
  const isKept = async (i: number) => {
    service.whole = 0;
    await send(ports.http, '/introspected', { headers: headers(i) });
    return service.whole === 0 ? 'kept' : 'evicted';
  };
  return `${outcomes}, first ${await isKept(0)}, last ${await isKept(count - 1)}`;
}

/** Each signature differs, so a token that the backend sees again was kept. */
async function mintedTokens(size: number, { ports, backend }: Rig): Promise<Outcome> {
  const authorization = `Bearer ${issuer.token({})}`;
  const ask = (i: number, agent?: Agent) =>
    send(ports.http, '/minted', { agent, headers: { authorization, x: `${size}-${i}${CLAIM}` } });
  async function tokenFor(i: number): Promise<string> {
    let token = '';
    backend.answer = ({ headers }, response) => (
      (token = JSON.stringify(headers).match(/eyJ[\w.-]{999,}/)![0]),
      response.end()
    );
    await ask(i);
    backend.answer = undefined;
    return token;
  }
  // An entry holds the claim, and the token that has it in base64.
  const count = Math.ceil(size / ((CLAIM.length * 7) / 3));
  const first = await tokenFor(-1);
  const outcomes = await flood(count, ask);
  const last = await tokenFor(count);
  const fate = async (i: number, token: string) => ((await tokenFor(i)) === token ? 'kept' : 'evicted');
  return `${outcomes}, first ${await fate(-1, first)}, last ${await fate(count, last)}`;
}

const flooded = { at: false, reachesBackend: true, withinMs: 30_000, bystanderMs: 1000 } as const;

export const identities: Area = {
  name: 'identities',
  async manifests({ service }) {
    await issuer.start();
    const key = { name: 'keys', key: 'a' };
    const method = (name: string, config: object) =>
      guarded('AuthPolicy', name, { authentication: [{ name, ...config }] });
    const { privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
    const client = { clientID: 'a', clientSecretRef: key };
    const paths = { callbackPath: '/login/callback', logoutPath: '/login/out' };
    return [
      secret('keys', { a: '0123456789abcdef'.repeat(4) }),
      method('login', {
        oidc: { issuer: issuer.url, ...client, ...paths, cookieKeys: [{ secretRef: key }] },
      }),
      method('jwt', { jwt: { issuer: issuer.url, audiences: ['a'] } }),
      secret('mint', { a: privateKey.export({ type: 'pkcs8', format: 'pem' }) }),
      guarded('AuthPolicy', 'minted', {
        authentication: [{ name: 'a', jwt: { issuer: issuer.url, audiences: ['a'] } }],
        forward: {
          token: {
            issuer: 'https://a.test',
            audience: 'a',
            claims: [{ name: 'x', expression: "request.headers['x']" }],
            signingKeys: [{ secretRef: { name: 'mint', key: 'a' } }],
          },
        },
      }),
      method('introspected', {
        introspection: { uri: `http://127.0.0.1:${service}`, ...client, cacheTTL: '5m' },
      }),
      guarded('RateLimitPolicy', 'counted', {
        limits: times(LIMITS, (i) => ({
          name: `a${i}`,
          requests: 1,
          window: '24h',
          by: ["request.headers['x']"],
        })),
      }),
    ];
  },
  trials: [
    {
      row: 'auth/limits.md: A login session',
      limit: '8 cookies',
      what: 'a login session',
      at: /^302 cookies 8$/,
      above: /^502 cookies 0$/,
      farSize: 300,
      withinMs: 2000,
      attempt: session,
    },
    {
      row: 'auth/limits.md: Logins under way',
      limit: '8',
      what: 'logins under way',
      at: /^302 cookies 8$/,
      above: /^302 cookies 8$/,
      withinMs: 5000,
      async attempt(count, rig) {
        const jar = new Map<string, string>();
        for (let i = 1; i < count; i++) await visit(rig, jar, '/login');
        return (await visit(rig, jar, '/login')).outcome;
      },
    },
    {
      // No caller can see an eviction, so the far step sends more claims than the memory cap could hold.
      ...flooded,
      row: 'auth/limits.md: Verified JWTs',
      limit: '32 MiB',
      what: 'verified JWTs',
      above: /^200 x\d+$/,
      farSize: 260 * MIB,
      attempt: (size, { ports }) =>
        flood(Math.ceil(size / CLAIM.length), (i, agent) =>
          send(ports.http, '/jwt', {
            agent,
            headers: bearer(issuer.token({ jti: `${size}-${i}`, a: CLAIM })),
          }),
        ),
    },
    {
      ...flooded,
      row: 'auth/limits.md: Introspection answers',
      limit: '16 MiB',
      what: 'introspection answers',
      above: /^200 x\d+, first evicted, last kept$/,
      farSize: 260 * MIB,
      attempt: introspections,
    },
    {
      ...flooded,
      row: 'auth/limits.md: Matched passwords',
      limit: '8 MiB',
      what: 'minted tokens',
      above: /^200 x\d+, first evicted, last kept$/,
      farSize: 260 * MIB,
      attempt: mintedTokens,
    },
    {
      // The counters of each step stay for the next.
      ...flooded,
      row: 'rate-limits.md: Counters in memory',
      limit: '100,000',
      what: 'counters in memory',
      at: /^200 x10000$/,
      above: /^200 x1, 429 \S+ x1$/,
      far: /^429 \S+ x20000$/,
      farSize: 300_000,
      attempt(counters, { ports }) {
        const callers = counters > 100_000 ? Math.max(2, (counters - 100_000) / LIMITS) : counters / LIMITS;
        return flood(callers, (i, agent) =>
          send(ports.http, '/counted', { agent, headers: { x: `${counters}-${i}` } }),
        );
      },
    },
  ],
};
