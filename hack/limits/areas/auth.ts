import { createHash, createHmac, randomUUID } from 'node:crypto';
import { json } from '../backend.ts';
import { padded, paddedJson, pour, send, whole } from '../client.ts';
import { guarded, ours, secret } from '../objects.ts';
import type { Rig } from '../rig.ts';
import { type Area, type Outcome, tally, times } from '../trial.ts';

const HMAC_KEY = 'k'.repeat(32);
/** With `short:`, 1,536 bytes, which are 2 KiB in base64. */
const PASSWORDS = { short: 'p'.repeat(1530), long: 'p'.repeat(1532) };
const SCRYPT = `$scrypt$ln=15,r=8,p=1$${'A'.repeat(22)}$${'A'.repeat(43)}`;

const basic = (user: string, password: string) => ({
  headers: { authorization: `Basic ${btoa(`${user}:${password}`)}` },
});
const method = (name: string, config: object) =>
  guarded('AuthPolicy', name, { authentication: [{ name, ...config }] });

function signed({ ports }: Rig, body: Buffer, nonce: string, paddedTo = 0): Promise<Outcome> {
  const digest = `sha-256=:${createHash('sha256').update(body).digest('base64')}:`;
  const start = `("@method" "@authority" "@path" "content-digest");created=${Math.floor(Date.now() / 1000)};keyid="signer";nonce="${nonce}"`;
  const input = paddedTo === 0 ? start : `${`${start};tag="`.padEnd(paddedTo - 3, 'a')}"`;
  const base = `"@method": POST\n"@authority": a\n"@path": /signed\n"content-digest": ${digest}\n"@signature-params": ${input}`;
  const signature = `s=:${createHmac('sha256', HMAC_KEY).update(base).digest('base64')}:`;
  return send(ports.http, '/signed', {
    body: [body],
    headers: { host: 'a', 'content-digest': digest, 'signature-input': `s=${input}`, signature },
  });
}

const introspected = ({ ports }: Rig, bearer: string = randomUUID()) =>
  send(ports.http, '/introspected', { headers: { authorization: `Bearer ${bearer}` } });
const answer = { row: 'auth/limits.md: An answer', above: /^503/ };
const SMALL = Buffer.from('{}');

export const auth: Area = {
  name: 'auth',
  manifests({ service }) {
    const uri = `http://127.0.0.1:${service}`;
    const consumerSelector = { matchLabels: { limits: 'all' } };
    return [
      secret('keys', { hmac: HMAC_KEY, ...PASSWORDS }),
      ours('Consumer', 'signer', { hmacKeys: [{ secretRef: { name: 'keys', key: 'hmac' } }] }),
      ours('Consumer', 'hashed', { passwords: [{ scrypt: SCRYPT }] }),
      Object.keys(PASSWORDS).map((key) =>
        ours('Consumer', key, { passwords: [{ secretRef: { name: 'keys', key } }] }),
      ),
      method('basic', { basic: { consumerSelector } }),
      method('signed', { hmac: { consumerSelector } }),
      method('introspected', {
        introspection: { uri, clientID: 'a', clientSecretRef: { name: 'keys', key: 'hmac' } },
      }),
      guarded('AuthPolicy', 'external', { authorization: [{ name: 'a', external: { uri } }] }),
      guarded('AuthPolicy', 'opa', { authorization: [{ name: 'a', opa: { uri } }] }),
      guarded('RateLimitPolicy', 'limited', {
        limits: [{ name: 'a', requests: 1, window: '1h', by: ["request.headers['x']"], maxKeys: 100 }],
      }),
    ];
  },
  trials: [
    {
      row: 'auth/limits.md: Basic credentials',
      limit: '2 KiB',
      what: 'Basic credentials',
      above: /^401/,
      farSize: 60_000,
      attempt: (size, { ports }) =>
        send(
          ports.http,
          '/basic',
          size === 2048
            ? basic('short', PASSWORDS.short)
            : basic('long', PASSWORDS.long.padEnd(Math.floor(size * 0.75) - 5, 'p')),
        ),
    },
    {
      row: 'auth/limits.md: Password hashes',
      limit: '64 waiting',
      size: 80,
      what: 'password guesses at once',
      at: false,
      above: /^401 \S+ x\d+, 503 password_checks_busy x\d+$/,
      farSize: 1000,
      withinMs: 15_000,
      bystanderMs: 1500,
      attempt: async (count, { ports }) =>
        tally(
          await Promise.all(times(count, () => send(ports.http, '/basic', basic('hashed', randomUUID())))),
        ),
    },
    {
      row: 'auth/limits.md: A token to introspect',
      limit: '16 KiB',
      what: 'a token to introspect',
      above: /^401/,
      farSize: 60_000,
      attempt(size, rig) {
        rig.service.answer = (_, response) => json(response, '{"active":true,"sub":"a"}');
        return introspected(rig, 'a'.repeat(size));
      },
    },
    {
      row: 'auth/limits.md: Signature, ',
      limit: '4 KiB',
      what: 'Signature-Input',
      above: /^401/,
      farSize: 60_000,
      attempt: (size, rig) => signed(rig, SMALL, randomUUID(), size),
    },
    {
      row: 'auth/limits.md: Signature, ',
      limit: '256',
      what: 'a nonce',
      above: /^401/,
      attempt: (size, rig) => signed(rig, SMALL, randomUUID().padEnd(size, 'a')),
    },
    {
      row: 'auth/limits.md: A signed body',
      limit: '1Mi',
      what: 'a signed body',
      above: /^413/,
      withinMs: 3000,
      attempt: (size, rig) => signed(rig, whole(paddedJson(size)), randomUUID()),
    },
    {
      ...answer,
      limit: '1 MiB',
      what: "an issuer's answer",
      farSize: Infinity,
      attempt(size, rig) {
        rig.service.answer = (_, response) =>
          pour(padded('{"active":true,"sub":"a","a":"', size, '"}'), response);
        return introspected(rig);
      },
    },
    {
      ...answer,
      limit: '1 MiB',
      what: "OPA's answer",
      farSize: Infinity,
      attempt(size, { ports, service }) {
        service.answer = (_, response) => pour(padded('{"result":true,"a":"', size, '"}'), response);
        return send(ports.http, '/opa');
      },
    },
    {
      ...answer,
      limit: '64 KiB',
      what: "an authorizer's headers",
      at: false,
      attempt(size, { ports, service }) {
        service.answer = (_, response) => json(response, '', { x: 'a'.repeat(size) });
        return send(ports.http, '/external');
      },
    },
    {
      row: 'auth/limits.md: A call',
      limit: '5 seconds',
      what: 'an authorizer that never answers',
      at: false,
      above: /^503/,
      far: false,
      withinMs: 6000,
      attempt(_, { ports, service }) {
        service.answer = () => {};
        return send(ports.http, '/external');
      },
    },
    {
      row: 'auth/limits.md: Calls in flight, for each',
      limit: '512',
      what: 'calls in flight',
      at: false,
      above: /^403 .*x512, 503 \S+ x\d+$/,
      farSize: 2000,
      withinMs: 5000,
      bystanderMs: 2000,
      async attempt(count, { ports, service }) {
        const waiting: (() => void)[] = [];
        let settled = 0;
        const releaseOnceAllCame = () =>
          waiting.length + settled === count && waiting.splice(0).forEach((deny) => deny());
        service.answer = (_, response) => {
          waiting.push(() => response.writeHead(403).end());
          releaseOnceAllCame();
        };
        const ask = () => send(ports.http, '/external').finally(() => (settled++, releaseOnceAllCame()));
        return tally(await Promise.all(times(count, ask)));
      },
    },
    {
      ...answer,
      limit: '1 MiB',
      size: 511,
      what: 'endless answers to 512 calls at once',
      mayShed: true,
      at: false,
      above: /^503 \S+ x512$/,
      far: false,
      withinMs: 8000,
      bystanderMs: 3000,
      async attempt(count, { ports, service }) {
        service.answer = (_, response) => pour(paddedJson(Infinity), response);
        return tally(await Promise.all(times(count, () => send(ports.http, '/opa'))));
      },
    },
    {
      row: 'rate-limits.md: maxKeys',
      limit: 'Default',
      size: 101,
      what: 'callers beyond maxKeys, set to 100',
      at: false,
      above: /^200 x10[01], 429/,
      far: /^(200 x1, )?429/,
      farSize: 1000,
      reachesBackend: true,
      withinMs: 3000,
      bystanderMs: 1500,
      attempt: async (count, { ports }) =>
        tally(
          await Promise.all(
            times(count, () => send(ports.http, '/limited', { headers: { x: randomUUID() } })),
          ),
        ),
    },
  ],
};
