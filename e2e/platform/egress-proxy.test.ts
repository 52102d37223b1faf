import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createServer as createTlsServer } from 'node:tls';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { Capabilities } from '../../common/config/capabilities.ts';
import { compileParameters } from '../../controller/compile/gateways/parameters/parameters.ts';
import { createAuthority, freePort, listen, send, startBackend } from '../../dataplane/testing/index.ts';
import { tool } from '../../hack/tools/index.ts';
import { authPolicy, bearer, configMap, secret, startSite } from '../auth/testing/site.ts';
import { jwksOf, jwtMethod, signer } from '../auth/testing/tokens.ts';
import { GATEWAY_CLASS } from '../apiserver/testing/cluster.ts';
import { canary, startReceiver } from '../canary/manifests.testing.ts';
import { backend, gateway, route } from '../testing/manifests.ts';
import { Program, runSluice } from '../testing/sluice.ts';

const PASSWORD = 'hush-0123456789';
const authority = await createAuthority();
const leaf = await authority.issue('127.0.0.1');
const identity = { cert: leaf.certificate, key: leaf.key };

const folder = mkdtempSync(join(tmpdir(), 'sluice-egress-'));
const port = await freePort();
writeFileSync(
  join(folder, 'conf'),
  `Listen 127.0.0.1\nPort ${port}\nLogLevel Info\nBasicAuth gateway ${PASSWORD}\n`,
);
const tinyproxy = new Program(await tool('tinyproxy'), ['-d', '-c', join(folder, 'conf')]);
afterAll(() => tinyproxy.stop('SIGKILL').then(() => rmSync(folder, { recursive: true })));
await tinyproxy.prints(/Accepting connections/, 'stdout');
const tunnelled = (to: number) => new RegExp(`CONNECT \\S+:${to} `).test(tinyproxy.stdout);

/** tinyproxy itself speaks no TLS to its clients. */
async function secureProxy(): Promise<string> {
  const server = createTlsServer(identity, (socket) => {
    const onward = connect(port, '127.0.0.1').on('error', () => {});
    socket
      .on('error', () => {})
      .pipe(onward)
      .pipe(socket);
  });
  return `https://127.0.0.1:${(await listen(server)).port}`;
}

const parametersRef = { group: 'gateway.sluice.dev', kind: 'GatewayParameters', name: 'class' };
const classWith = (egress = {}, others = {}, password = PASSWORD) => [
  {
    ...GATEWAY_CLASS,
    spec: { ...GATEWAY_CLASS.spec, parametersRef: { ...parametersRef, namespace: 'default' } },
  },
  {
    apiVersion: 'gateway.sluice.dev/v1alpha1',
    kind: 'GatewayParameters',
    metadata: { name: 'class' },
    spec: {
      egressProxy: {
        url: `http://127.0.0.1:${port}`,
        usernameSecretRef: { name: 'egress', key: 'username' },
        passwordSecretRef: { name: 'egress', key: 'password' },
        ...egress,
      },
      caCertificateRef: { name: 'ca', key: 'ca.crt' },
      ...others,
    },
  },
  secret('egress', { username: 'gateway', password }),
  configMap('ca', { 'ca.crt': authority.certificate }),
];

async function service(scheme: string, body = '') {
  const heads = [];
  const handler = (request, response) => response.end(heads.push(request.headers) && body);
  const server = await (scheme === 'https' ? listen(createServer(identity, handler)) : startBackend(handler));
  return { heads, port: server.port, uri: `${scheme}://127.0.0.1:${server.port}/` };
}

test.each([
  ['http', 'http'],
  ['https', 'http'],
  ['https', 'https'],
])('an %s issuer, authorizer and collector are called through an %s proxy', async (scheme, proxy) => {
  const key = signer();
  const services = [await service(scheme, jwksOf(key)), await service(scheme), await service(scheme)];
  const [issuer, authorizer, collector] = services;
  const site = await startSite([
    ...classWith(proxy === 'https' ? { url: await secureProxy() } : {}, {
      tracing: { endpoint: collector.uri },
    }),
    authPolicy({
      authentication: [jwtMethod(key, { jwks: { uri: issuer.uri } })],
      authorization: [{ name: 'ask', external: { uri: authorizer.uri } }],
    }),
  ]);
  expect((await site.ask(bearer(await key.sign()))).status).toBe(200);
  await expect
    .poll(() => services.map((each) => each.heads.length > 0 && tunnelled(each.port)))
    .toEqual([true, true, true]);
  for (const { heads } of services) expect(heads[0]).not.toHaveProperty('proxy-authorization');
  expect(tunnelled(site.upstream.port)).toBe(false);
});

test('a change applies at once, and a call that cannot go through the proxy is not made', async () => {
  const authorizer = await service('https');
  const policy = authPolicy({ authorization: [{ name: 'ask', external: { uri: authorizer.uri } }] });
  const site = await startSite([]);
  async function statusWith(...settings) {
    await site.write([...classWith(...settings), policy]);
    return (await site.ask()).status;
  }
  expect(await statusWith({ noProxy: ['127.0.0.0/8'] })).toBe(200);
  expect(tunnelled(authorizer.port)).toBe(false);
  expect(await statusWith({}, {}, 'hush-wrong')).toBe(503);
  expect(JSON.stringify(site.logs)).toMatch(/the egress proxy answered 40[17] to CONNECT/);
  expect(await statusWith({ url: `http://127.0.0.1:${await freePort()}` })).toBe(503);
  // The service's certificate is still checked at the tunnel's end.
  expect(await statusWith({}, { caCertificateRef: undefined })).toBe(503);
  expect(authorizer.heads).toHaveLength(1);
  expect(await statusWith()).toBe(200);
  expect(JSON.stringify(site.logs)).not.toMatch(new RegExp(`hush|${btoa('gateway:hush')}`));
});

test("a canary's webhooks go through it, and nothing shows the credentials", async () => {
  const [receiver, app, edge] = await Promise.all([startReceiver(), startBackend(), freePort()]);
  const sluice = await runSluice([
    classWith({}, { tracing: { endpoint: (await service('http')).uri } }),
    gateway(edge),
    backend('app', app.port),
    backend('next', app.port),
    route('orders', 'app'),
    receiver.secret,
    canary('orders', { name: 'next', port: 80 }, { webhooks: receiver.webhooks }),
  ]);
  onTestFinished(() => sluice.stop().then(() => {}));
  await expect.poll(() => receiver.story('orders')).not.toEqual([]);
  await expect.poll(() => tunnelled(Number(new URL(receiver.webhooks[0].url).port))).toBe(true);
  const pages = await Promise.all(
    ['config', 'objects', 'metrics'].map((page) => send(`${sluice.adminUrl}/${page}`)),
  );
  expect(pages[0].text).toContain(`http://127.0.0.1:${port}`);
  for (const shown of [...pages.map(({ text }) => text), sluice.program.stdout, sluice.program.stderr])
    expect(shown).not.toMatch(new RegExp(`hush|${btoa('gateway:hush')}`));
});

test('only a class may set it, and a proxy that would ignore it gets no settings', () => {
  const spec = { egressProxy: { url: 'http://proxy.test:3128' } };
  const compile = (trusted) => compileParameters([{ spec, trusted, references: {} }], { inCluster: true });
  expect(() => compile(false)).toThrow("only a GatewayClass's parameters may set this");
  const settings = { type: 'settings', id: 'settings', ...compile(true).settings };
  expect(new Capabilities([]).restrict(settings)).toMatchObject([{ unknown: true }]);
});
