import { once } from 'node:events';
import { connect as connectHttp2 } from 'node:http2';
import { Agent, createServer as createHttpsServer } from 'node:https';
import { connect as connectTcp, createServer as createTcpServer } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { describe, expect, onTestFinished, test } from 'vitest';
import {
  backend,
  createAuthority,
  httpRoute,
  listen,
  listener,
  rule,
  send,
  settings,
  startBackend,
  startGateway,
} from '../testing/index.ts';

const authority = await createAuthority();
const stranger = await createAuthority('Other CA');
const ca = authority.certificate;
const wildcard = await authority.issue('*.example.com');
const https = (port, id, hostname, tls) => [
  listener(port, { id, protocol: 'HTTPS', hostname, tls: { certificates: [wildcard], ...tls } }),
  httpRoute(id, [rule()], { listener: id }),
];
const credentials = ({ certificate, key }) => ({ cert: certificate, key });

async function setUp(listeners) {
  const app = await startBackend();
  const gateway = await startGateway((port) => [backend('app', app.port), listeners(port)]);
  const get = (host, options) =>
    send(`https://127.0.0.1:${gateway.port}`, { ca, servername: host, headers: { host }, ...options });
  return { app, gateway, get };
}

describe('certificates', () => {
  test('the longest SNI match is served, in a key type that the client takes', async () => {
    const certificates = [
      wildcard,
      await authority.issue('a.example.com', { keyType: 'rsa' }),
      await authority.issue('a.example.com'),
    ];
    const { get } = await setUp((port) => https(port, 'web', undefined, { certificates }));
    const served = async (host, sigalgs) => {
      const { certificate } = await get(host, { sigalgs });
      return [certificate.subjectAltName, certificate.publicKey.asymmetricKeyType];
    };
    expect(await served('b.example.com')).toEqual(['DNS:*.example.com', 'ec']);
    expect(await served('a.example.com', 'ecdsa_secp256r1_sha256')).toEqual(['DNS:a.example.com', 'ec']);
    expect(await served('a.example.com', 'rsa_pss_rsae_sha256')).toEqual(['DNS:a.example.com', 'rsa']);
  });

  test('a renewal serves new connections and leaves open ones alone', async () => {
    const { gateway, get } = await setUp((port) => https(port, 'web'));
    const agent = new Agent({ keepAlive: true });
    onTestFinished(() => agent.destroy());
    const before = await get('a.example.com', { agent });
    await gateway.apply(
      https(gateway.port, 'web', undefined, { certificates: [await authority.issue('a.example.com')] }),
    );
    expect((await get('a.example.com')).certificate.subjectAltName).toBe('DNS:a.example.com');
    const after = await get('a.example.com', { agent });
    expect(after.socket).toBe(before.socket);
    expect(after.json.headers['x-forwarded-proto']).toBe('https');
  });

  test('an unusable one closes its own listener, which still claims its hostname', async () => {
    const mismatched = { ...wildcard, key: (await authority.issue('x')).key };
    const { get } = await setUp((port) => [
      https(port, 'web'),
      https(port, 'bad', 'bad.example.com', { certificates: [mismatched] }),
    ]);
    await expect(get('bad.example.com')).rejects.toThrow(/socket|ECONNRESET/);
    expect((await get('bad.example.com', { servername: 'a.example.com' })).status).toBe(421);
    expect((await get('a.example.com')).status).toBe(200);
  });
});

test("a reused HTTP/2 connection gets 421 for another listener's host only", async () => {
  const { gateway } = await setUp((port) => [
    https(port, 'web', '*.example.com'),
    https(port, 'own', 'own.example.com'),
  ]);
  const session = connectHttp2(`https://127.0.0.1:${gateway.port}`, { ca, servername: 'a.example.com' });
  onTestFinished(() => session.destroy());
  const status = async (host) =>
    (await once(session.request({ ':authority': host }).resume(), 'response'))[0][':status'];
  expect(
    await Promise.all(['a.example.com', 'b.example.com', 'own.example.com', 'example.org'].map(status)),
  ).toEqual([200, 200, 421, 404]);
});

test('a handshake that stalls is cut off', async () => {
  const { gateway } = await setUp((port) => [
    https(port, 'web'),
    settings({ timeouts: { requestHeadMs: 50 } }),
  ]);
  const socket = connectTcp(gateway.port, '127.0.0.1');
  socket.write(Buffer.from([22, 3, 1, 2, 0]));
  expect(await socket.toArray()).toEqual([]);
});

describe('client certificates', async () => {
  const client = credentials(await authority.issue('client.example'));
  const impostor = credentials(await stranger.issue('client.example'));
  const validation = (optional) => ({ clientValidation: { caCertificates: ca, optional } });

  test('are required to come from the authority, unless validation is optional', async () => {
    const { app, gateway, get } = await setUp((port) => https(port, 'web', undefined, validation(false)));
    await expect(get('a.example.com')).rejects.toThrow(/certificate required|socket|ECONNRESET/);
    await expect(get('a.example.com', impostor)).rejects.toThrow(/alert|socket|ECONNRESET/);
    expect(app.requests).toEqual([]);
    expect((await get('a.example.com', client)).status).toBe(200);
    await gateway.apply(https(gateway.port, 'web', undefined, validation(true)));
    expect([(await get('a.example.com')).status, (await get('a.example.com', impostor)).status]).toEqual([
      200, 200,
    ]);
  });

  test.each(['TLSv1.2', 'TLSv1.3'])(
    "with the authority's name and a false signature pass only optional validation, on %s",
    async (maxVersion) => {
      const namesake = await createAuthority();
      const forged = { ...credentials(await namesake.issue('client.example')), maxVersion };
      const { app, gateway, get } = await setUp((port) => https(port, 'web', undefined, validation(false)));
      await expect(get('a.example.com', forged)).rejects.toThrow(/alert|socket|ECONNRESET/);
      expect(app.requests).toEqual([]);
      await gateway.apply(https(gateway.port, 'web', undefined, validation(true)));
      expect((await get('a.example.com', forged)).status).toBe(200);
    },
  );

  test("cannot be skipped through another listener's connection or session", async () => {
    const { app, gateway, get } = await setUp((port) => [
      https(port, 'web'),
      https(port, 'strict', 'strict.example.com', validation(false)),
    ]);
    expect((await get('strict.example.com', { servername: 'a.example.com' })).status).toBe(421);
    const open = connectTls({ port: gateway.port, host: '127.0.0.1', ca, servername: 'a.example.com' });
    const [session] = await once(open.resume(), 'session');
    open.destroy();
    await expect(get('strict.example.com', { session })).rejects.toThrow(
      /certificate required|socket|ECONNRESET/,
    );
    expect(app.requests).toEqual([]);
  });

  test('are judged by the authority in force when the handshake ends', async () => {
    const { app, gateway } = await setUp((port) => https(port, 'web', undefined, validation(false)));
    const replaced = { clientValidation: { caCertificates: stranger.certificate, optional: false } };
    const slowLink = await listen(
      createTcpServer((near) => {
        const far = connectTcp(gateway.port, '127.0.0.1').on('error', () => near.destroy());
        near.pipe(far);
        far.once('readable', async () => {
          await gateway.apply(https(gateway.port, 'web', undefined, replaced));
          far.pipe(near);
        });
      }),
    );
    await expect(
      send(`https://127.0.0.1:${slowLink.port}`, { ca, servername: 'a.example.com', ...client }),
    ).rejects.toThrow(/socket|ECONNRESET/);
    expect(app.requests).toEqual([]);
  });

  test('are demanded of connections that were open before validation began', async () => {
    const { app, gateway, get } = await setUp((port) => https(port, 'web'));
    const agent = new Agent({ keepAlive: true });
    onTestFinished(() => agent.destroy());
    await get('a.example.com', { agent });
    await gateway.apply(https(gateway.port, 'web', undefined, validation(false)));
    expect(
      await get('a.example.com', { agent }).then(
        ({ status }) => status,
        () => 'refused',
      ),
    ).toBeOneOf([421, 'refused']);
    expect(app.requests).toHaveLength(1);
  });
});

describe('TLS to a backend', async () => {
  const identity = await authority.issue(['inner.example', 'spiffe://example/inner']);

  async function statusWith(tls, { requestCert = false, backendClientCertificate = undefined } = {}) {
    const server = createHttpsServer({ ...credentials(identity), ca, requestCert }, (_, response) =>
      response.end(),
    );
    const app = await listen(server);
    const config = backend('app', app.port, {
      tls: { hostname: 'inner.example', caCertificates: ca, ...tls },
    });
    const gateway = await startGateway([config, httpRoute('all'), settings({ backendClientCertificate })]);
    return (await send(gateway.url)).status;
  }

  test.each([
    [{}, true],
    [{ hostname: 'other.example' }, false],
    [{ caCertificates: stranger.certificate }, false],
    [{ caCertificates: undefined }, false],
    [
      { hostname: 'other.example', subjectAltNames: [{ type: 'URI', value: 'spiffe://example/inner' }] },
      true,
    ],
    [{ subjectAltNames: [{ type: 'Hostname', value: 'inner.example' }] }, true],
    [{ subjectAltNames: [{ type: 'URI', value: 'spiffe://example/in' }] }, false],
  ])('verifies the certificate (case %#)', async (tls, accepted) => {
    expect(await statusWith(tls)).toBeOneOf(accepted ? [200] : [502, 503]);
  });

  test("presents the gateway's own certificate", async () => {
    expect(await statusWith({}, { requestCert: true })).toBeOneOf([502, 503]);
    expect(await statusWith({}, { requestCert: true, backendClientCertificate: wildcard })).toBe(200);
  });
});
