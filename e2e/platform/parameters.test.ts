import { createServer } from 'node:https';
import { connect } from 'node:net';
import { describe, expect, test } from 'vitest';
import { Capabilities } from '../../common/config/capabilities.ts';
import { gateway, object, ourClass, World } from '../../controller/compile/testing/world.ts';
import { CAPABILITIES } from '../../dataplane/runtime/config-stream/config-follower.ts';
import { compileParameters } from '../../controller/compile/gateways/parameters/parameters.ts';
import { createAuthority, freePort, listen } from '../../dataplane/testing/index.ts';
import { authPolicy, bearer, configMap, secret, startSite } from '../auth/testing/site.ts';
import { jwksOf, jwtMethod, signer } from '../auth/testing/tokens.ts';
import { backend, route } from '../testing/manifests.ts';

const GROUP = 'gateway.sluice.dev';
const ours = (kind, spec) => ({ apiVersion: `${GROUP}/v1alpha1`, kind, metadata: { name: 'edge' }, spec });
const parameters = (spec) => ours('GatewayParameters', spec);
const infrastructure = { parametersRef: { group: GROUP, kind: 'GatewayParameters', name: 'edge' } };
const [NEAR, FAR] = [{ trustedProxies: ['127.0.0.0/8'] }, { trustedProxies: ['10.0.0.0/8'] }];
const telling = authPolicy({ forward: { headers: [{ name: 'x-client', expression: 'source.ip' }] } });
const siteWith = (spec, ...others) =>
  startSite([parameters(spec), others], { gatewaySpec: { infrastructure } });
const layered = (...specs) =>
  compileParameters(
    specs.map((spec, index) => ({
      spec,
      trusted: index === 0,
      references: { configMapValue: ({ key }) => key },
    })),
    { inCluster: true },
  ).settings;

const authority = await createAuthority();
const leaf = await authority.issue('localhost');
const serveTls = async (handler) =>
  (await listen(createServer({ cert: leaf.certificate, key: leaf.key }, handler))).port;

describe("the client's address", () => {
  const CHAIN = { 'x-forwarded-for': '192.0.2.1, 192.0.2.2, 192.0.2.3' };
  const NAMED = { header: 'CF-Connecting-IP' };
  const STATED = { ...CHAIN, 'cf-connecting-ip': '2001:DB8::1', cf_connecting_ip: '192.0.2.9' };

  test.each([
    [NEAR, { hops: 2 }, CHAIN, '192.0.2.2', undefined],
    [NEAR, { hops: 4 }, CHAIN, '192.0.2.3', undefined],
    [FAR, { hops: 2 }, CHAIN, '127.0.0.1', undefined],
    [NEAR, NAMED, STATED, '2001:db8::1', '2001:DB8::1'],
    [NEAR, NAMED, { 'cf-connecting-ip': 'unknown' }, '127.0.0.1', 'unknown'],
    [FAR, NAMED, STATED, '127.0.0.1', undefined],
  ])('with %j and %j, of %j is %s', async (trust, clientAddress, sent, client, passedOn) => {
    const { headers } = (await (await siteWith({ ...trust, clientAddress }, telling)).ask(sent)).json;
    expect([headers['x-client'], headers['cf-connecting-ip'], headers.cf_connecting_ip]).toEqual([
      client,
      passedOn,
      undefined,
    ]);
  });

  const PROXY = 'PROXY TCP4 192.0.2.7 192.0.2.8 1 2\r\n';

  test.each([
    [NEAR, PROXY, /"x-client":"192.0.2.7"/],
    [NEAR, '', /"x-client":"127.0.0.1"/],
    [NEAR, 'PROXY nonsense\r\n', /^$/],
    [FAR, '', /"x-client":"127.0.0.1"/],
    [FAR, PROXY, /^HTTP\/1.1 400/],
  ])('with %j and an optional PROXY header of %j', async (trust, preamble, expected) => {
    const { port } = await siteWith({ ...trust, proxyProtocol: true, proxyProtocolOptional: true }, telling);
    const socket = connect(port, '127.0.0.1');
    socket.write(`${preamble}PROPFIND /orders HTTP/1.1\r\nhost: a\r\nconnection: close\r\n\r\n`);
    expect(Buffer.concat(await socket.toArray().catch(() => [])).toString()).toMatch(expected);
  });

  test('needs proxies to trust, which the class may list', () => {
    expect(() => layered({}, { clientAddress: NAMED })).toThrow(/trustedProxies/);
    expect(layered(FAR, { clientAddress: NAMED }).clientAddress).toEqual({ header: 'cf-connecting-ip' });
  });
});

test('a listener follows the TLS settings as they change, behind an optional PROXY header', async () => {
  const port = await freePort();
  const listeners = [
    { name: 'https', protocol: 'HTTPS', port, tls: { certificateRefs: [{ name: 'server' }] } },
  ];
  const pair = {
    ...secret('server', { 'tls.crt': leaf.certificate, 'tls.key': leaf.key }),
    type: 'kubernetes.io/tls',
  };
  const withTls = (tls) => [
    pair,
    parameters({ ...NEAR, proxyProtocol: true, proxyProtocolOptional: true, tls }),
  ];
  const site = await startSite(withTls({}), {
    port,
    scheme: 'https',
    gatewaySpec: { infrastructure, listeners },
  });
  const [CHACHA, AES] = ['ECDHE-ECDSA-CHACHA20-POLY1305', 'ECDHE-ECDSA-AES128-GCM-SHA256'];
  const offers = [
    { maxVersion: 'TLSv1.2', ciphers: CHACHA },
    { maxVersion: 'TLSv1.2', ciphers: AES },
    { minVersion: 'TLSv1.3' },
  ];
  const trust = { ca: authority.certificate, servername: 'localhost' };
  const served = () =>
    Promise.all(
      offers.map((offer) =>
        site.ask({}, { ...trust, ...offer }).then(
          ({ status }) => status,
          () => 0,
        ),
      ),
    );
  expect(await served()).toEqual([200, 200, 200]);
  await site.write(withTls({ ciphers: [AES] }));
  expect(await served()).toEqual([0, 200, 200]);
  await site.write(withTls({ minVersion: '1.3' }));
  expect(await served()).toEqual([0, 0, 200]);
});

test.each([
  [{ minVersion: '1.3' }, { minVersion: '1.2' }, { minVersion: 'TLSv1.3' }],
  [{ ciphers: ['A', 'B'] }, { ciphers: ['B', 'C', 'TLS_X'] }, { ciphers: ['B', 'TLS_X'] }],
  [{ ciphers: ['A', 'TLS_X'] }, { ciphers: ['A', 'TLS_Y'] }, { ciphers: ['A', 'TLS_X'] }],
  [{ ciphers: ['A'] }, { ciphers: ['B'] }, { ciphers: ['A'] }],
])("a class's TLS settings %j are only narrowed by %j", (wide, own, expected) => {
  expect(layered({ tls: wide }, { tls: own }).tls).toEqual(expected);
});

describe("the authorities of the gateway's own calls", () => {
  const caCertificateRef = { name: 'ca', key: 'ca.crt' };
  const ca = configMap('ca', { 'ca.crt': authority.certificate });

  test('verify an issuer from the first config on, and an authorizer only while they are there', async () => {
    const key = signer();
    const uri = `https://localhost:${await serveTls((_, response) => response.end(jwksOf(key)))}`;
    const policy = authPolicy({
      authentication: [jwtMethod(key, { jwks: { uri } })],
      authorization: [{ name: 'ask', external: { uri } }],
    });
    const site = await siteWith({ caCertificateRef }, ca, policy);
    const token = bearer(await key.sign());
    expect((await site.ask(token)).status).toBe(200);
    await site.write([parameters({}), policy]);
    expect((await site.ask(token)).status).toBe(503);
  });

  test('verify the trace collector', async () => {
    const exported = Promise.withResolvers();
    const port = await serveTls((request, response) => response.end(() => exported.resolve(request.url)));
    const site = await siteWith(
      { caCertificateRef, tracing: { endpoint: `https://localhost:${port}/v1/traces` } },
      ca,
    );
    await site.ask();
    expect(await exported.promise).toBe('/v1/traces');
  });

  test("add up, but a Gateway's do not vouch for its class's Redis", async () => {
    const [wide, own] = [authority.certificate, (await createAuthority('Team CA')).certificate];
    const { redis, extraCaCertificates } = layered(
      { caCertificateRef: { key: wide }, redis: { url: 'rediss://redis.example.com' } },
      { caCertificateRef: { key: own } },
    );
    const held = (bundle) => [wide, own].map((each) => bundle.includes(each.trim()));
    expect([held(extraCaCertificates), held(redis.extraCaCertificates)]).toEqual([
      [true, true],
      [true, false],
    ]);
  });
});

test('insecureTLS reaches a backend that nothing vouches for, unless a BackendTLSPolicy or a fault forbids it', async () => {
  const [service, slice] = backend(
    'signed',
    await serveTls((request, response) => response.end(request.socket.servername)),
  );
  service.spec.ports[0].appProtocol = 'https';
  const targetRefs = [{ group: '', kind: 'Service', name: 'signed' }];
  const site = await startSite([], { faulty: true });
  async function replyWith(spec, ...others) {
    await site.write([
      service,
      slice,
      route('signed', 'signed'),
      ours('BackendPolicy', { targetRefs, ...spec }),
      others,
    ]);
    const { status, text } = await site.ask({}, { path: '/signed' });
    return status === 200 ? text : status;
  }
  const verifying = {
    ...ours('BackendTLSPolicy', {
      targetRefs,
      validation: { hostname: 'localhost', wellKnownCACertificates: 'System' },
    }),
    apiVersion: 'gateway.networking.k8s.io/v1',
  };
  expect(await replyWith({})).toBe(500);
  expect(await replyWith({ insecureTLS: {} })).toBe('signed.default.svc');
  expect(await replyWith({ insecureTLS: { hostname: 'nas.test' } })).toBe('nas.test');
  expect(await replyWith({ insecureTLS: {} }, verifying)).toBe(502);
  expect(await replyWith({ insecureTLS: {}, unknown: true })).toBe(500);
});

test('an older proxy takes none of the new settings, and serves no TLS that they would narrow', () => {
  const listeners = [
    { name: 'https', protocol: 'HTTPS', port: 443, tls: { certificateRefs: [{ name: 'server' }] } },
  ];
  const spec = {
    ...NEAR,
    clientAddress: { hops: 2 },
    proxyProtocol: true,
    proxyProtocolOptional: true,
    tls: { minVersion: '1.3' },
  };
  const world = new World([
    ourClass,
    gateway('edge', { infrastructure, listeners }),
    object('GatewayParameters edge', { spec }),
  ]);
  const lacking = (names) =>
    Object.fromEntries(
      [...world.configs.get('default/edge').values()].map((each) => [
        each.type,
        new Capabilities(names).missingFor(each),
      ]),
    );
  expect(lacking([])).toEqual({
    settings: ['settings.clientAddress', 'settings.proxyProtocolOptional', 'settings.tls'],
    listener: ['settings.tls'],
  });
  expect(lacking(CAPABILITIES)).toEqual({ settings: [], listener: [] });
});
