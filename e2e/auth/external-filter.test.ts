import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { Server, ServerCredentials } from '@grpc/grpc-js';
import { loadSync } from '@grpc/proto-loader';
import { afterAll, expect, test } from 'vitest';
import { freePort } from '../../dataplane/testing/net.ts';
import { backend, gateway, policy, route } from '../testing/manifests.ts';
import { runSluice, sluice } from '../testing/sluice.ts';

async function serve(handler) {
  const server = createServer(async (request, reply) => {
    const { method, url, headers } = request;
    handler({ method, url, headers, body: await text(request) }, reply);
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  afterAll(() => void server.close());
  return server.address().port;
}

let asked;
let served = 0;
const app = await serve((request, reply) => {
  served++;
  reply.writeHead(200, { 'cache-control': 'max-age=60' }).end(JSON.stringify(request));
});
const overHttp = await serve((request, reply) => {
  asked = request;
  const user = request.headers.authorization ?? request.headers['x-ticket'];
  if (user === 'reset') return reply.destroy();
  if (Number(user)) return reply.writeHead(Number(user), { location: '/login' }).end('sign in');
  reply.writeHead(200, { 'x-user': user ?? '', 'x-other': '1', 'x-hop': '1', connection: 'x-hop' }).end();
});

const header = (key, value) => ({ header: { key, value } });
const DECISIONS = {
  ada: {
    status: {},
    okResponse: {
      headers: [header('X-User', 'ada'), header('host', 'other.test'), header('content-length', '1')],
      headersToRemove: ['authorization'],
      responseHeadersToAdd: [header('x-quota', '9')],
      queryParametersToSet: [{ key: 'as', value: 'ada' }],
      queryParametersToRemove: ['token'],
    },
  },
  login: {
    status: { code: 16 },
    deniedResponse: { status: { code: 302 }, headers: [header('location', '/login')] },
  },
  no: { status: { code: 7 } },
  empty: {},
  malformed: { status: {}, okResponse: { headers: [header('x-user', 'a\r\nb: c')] } },
};
const grpcServer = new Server();
grpcServer.addService(
  loadSync(join(import.meta.dirname, 'testing/ext-authz.proto'))['envoy.service.auth.v3.Authorization'],
  {
    check({ request }, done) {
      asked = request.attributes;
      const decision = DECISIONS[asked.request.http.headers.authorization];
      done(decision ? null : new Error('down'), decision);
    },
  },
);
const overGrpc = await new Promise((resolve) =>
  grpcServer.bindAsync('127.0.0.1:0', ServerCredentials.createInsecure(), (_, bound) => resolve(bound)),
);
afterAll(() => grpcServer.forceShutdown());

const filter = (name, fields) => ({
  type: 'ExternalAuth',
  externalAuth: { backendRef: { name, port: 80 }, ...fields },
});
const forwardBody = { maxSize: 10 };
const http = {
  path: '/check/',
  allowedHeaders: ['X-Ticket'],
  allowedResponseHeaders: ['X-User', 'X-Role', 'X-Hop'],
};
const asks = filter('authz', { protocol: 'HTTP', http });
const [port, guardedPort] = [await freePort(), await freePort()];
const running = await runSluice([
  gateway(port, {
    listeners: [
      { name: 'http', protocol: 'HTTP', port },
      { name: 'guarded', protocol: 'HTTP', port: guardedPort, filters: { requests: [asks] } },
    ],
  }),
  backend('app', app),
  backend('authz', overHttp),
  backend('authz-grpc', overGrpc),
  route('http', 'app', { filters: [asks] }),
  route('cached', 'app', { filters: [asks] }),
  policy('CachePolicy', 'cached', {}),
  route('body', 'app', { filters: [filter('authz', { protocol: 'HTTP', http: {}, forwardBody })] }),
  route('grpc', 'app', { filters: [filter('authz-grpc', { protocol: 'GRPC', grpc: {}, forwardBody })] }),
  route('narrow', 'app', {
    filters: [filter('authz-grpc', { protocol: 'GRPC', grpc: { allowedHeaders: ['Authorization'] } })],
  }),
  route('ada', 'app', {
    matches: [{ path: { value: '/ada' }, headers: [{ name: 'x-user', value: 'ada' }] }],
  }),
  route('old', 'app', { sessionPersistence: { sessionName: 'old', idleTimeout: '1h', cookieConfig: {} } }),
  route('new', 'app', { sessionPersistence: { cookie: { name: 'new', path: '/new' } } }),
  route('by-header', 'app', { sessionPersistence: { type: 'Header', header: { name: 'X-Session' } } }),
]);
afterAll(() => running.stop());

const send = (path, headers = {}, init = {}, to = port) =>
  fetch(`http://127.0.0.1:${to}${path}`, { headers, redirect: 'manual', ...init });

test('an HTTP authorizer sees only what is listed, and sets only what is listed', async () => {
  const forged = { x_user: 'root', 'x-role': 'admin', 'x-hop': 'mine' };
  const headers = { authorization: 'ada', 'x-ticket': 't', cookie: 'a=b', ...forged };
  const seen = await (await send('/http/a?b=c', headers, { method: 'PUT', body: 'hello' })).json();
  expect(asked).toEqual({
    method: 'PUT',
    url: '/check/http/a?b=c',
    headers: { host: `127.0.0.1:${port}`, authorization: 'ada', 'x-ticket': 't', 'content-length': '0' },
    body: '',
  });
  expect(seen).toMatchObject({ body: 'hello', headers: { 'x-user': 'ada', cookie: 'a=b' } });
  for (const name of [...Object.keys(forged), 'x-other']) expect(seen.headers).not.toHaveProperty(name);
});

test.each([
  ['/http', '302', 302],
  ['/http', '401', 401],
  ['/http', '202', 403],
  ['/http', '500', 503],
  ['/http', 'reset', 503],
  ['/grpc', 'login', 302],
  ['/grpc', 'no', 403],
  ['/grpc', 'empty', 503],
  ['/grpc', 'malformed', 503],
  ['/grpc', 'error', 503],
])('%s answers %s with %i, and the backend gets nothing', async (path, authorization, status) => {
  const before = served;
  const reply = await send(path, { authorization });
  expect([reply.status, served]).toEqual([status, before]);
  expect(reply.headers.get('location') === '/login').toBe(status === 302 || status === 401);
});

test('a forwarded body reaches both sides, and a larger one gets 413', async () => {
  const seen = await (await send('/body', {}, { method: 'POST', body: '0123456789' })).json();
  expect([asked.body, asked.headers['content-length'], seen.body]).toEqual([
    '0123456789',
    '10',
    '0123456789',
  ]);
  expect((await send('/body', {}, { method: 'POST', body: '0123456789a' })).status).toBe(413);
});

test("a gRPC authorizer gets Envoy's request, and its edits apply but for the host and the framing", async () => {
  const headers = { authorization: 'ada', 'x-user': 'root', 'x-odd': '\xff' };
  const reply = await send('/grpc?token=1&as=root&a=b', headers, { method: 'POST', body: 'hello' });
  expect(asked).toMatchObject({
    source: { address: { socketAddress: { address: '127.0.0.1' } } },
    request: {
      http: {
        method: 'POST',
        path: '/grpc?token=1&as=root&a=b',
        body: 'hello',
        headers: { 'x-user': 'root' },
      },
    },
  });
  const seen = await reply.json();
  expect(seen).toMatchObject({
    url: '/grpc?a=b&as=ada',
    body: 'hello',
    headers: { 'x-user': 'ada', host: `127.0.0.1:${port}` },
  });
  expect(seen.headers).not.toHaveProperty('authorization');
  expect(reply.headers.get('x-quota')).toBe('9');

  await send('/narrow', headers);
  expect(Object.keys(asked.request.http.headers).filter((name) => name[0] !== ':')).toEqual([
    'authorization',
  ]);
});

test("a cache gives nobody another's reply", async () => {
  for (const user of ['ada', 'bob'])
    expect((await (await send('/cached', { 'x-ticket': user })).json()).headers['x-user']).toBe(user);
});

test("a listener's filter runs before matching, which sees its headers and not the client's", async () => {
  const status = async (path, headers) => (await send(path, headers, {}, guardedPort)).status;
  expect(await status('/ada', { authorization: 'ada' })).toBe(200);
  expect(await status('/ada', { authorization: 'bob', 'x-user': 'ada' })).toBe(404);
  expect(await status('/nowhere', { authorization: '401' })).toBe(401);
});

test.each(['/http', '/grpc'])('explain asks no authorizer for %s, and says so', async (path) => {
  asked = undefined;
  const { stdout, stderr } = await sluice([
    'explain',
    `http://127.0.0.1:${port}${path}`,
    '-f',
    running.folder,
  ]);
  expect(stdout + stderr).toMatch(/The authorizer \S+ is not asked/);
  expect(asked).toBeUndefined();
});

test('files take both spellings of sessionPersistence', async () => {
  expect((await send('/old')).headers.get('set-cookie')).toMatch(/^old=[^;]+; Path=\/;/);
  expect((await send('/new')).headers.get('set-cookie')).toMatch(/^new=[^;]+; Path=\/new;/);
  expect((await send('/by-header')).headers.has('x-session')).toBe(true);
});
