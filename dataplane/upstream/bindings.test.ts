import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { Agent, createServer, request } from 'node:http';
import { createSecureServer, createServer as createHttp2Server } from 'node:http2';
import { createServer as createHttpsServer } from 'node:https';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { Outbound } from '../../common/ops/outbound.ts';
import {
  backend,
  createAuthority,
  endpoints,
  httpRoute,
  listen,
  listener,
  prefix,
  rule,
  send,
  startGateway,
} from '../testing/index.ts';
import { connectHttp2 } from '../transport/testing/client.ts';
import { Backend } from './backend.ts';
import { Bindings } from './bindings.ts';
import { Endpoint } from './endpoint.ts';

function message(type, user = '') {
  const bytes = Buffer.alloc(64);
  bytes.write('NTLMSSP\0');
  bytes.writeUInt32LE(type, 8);
  if (type === 2) bytes.writeUInt32LE(0x8202, 20);
  if (type === 3) bytes.writeUInt16LE(user.length, 36);
  if (type === 3) bytes.writeUInt32LE(64, 40);
  return Buffer.concat([bytes, Buffer.from(user)]).toString('base64');
}

/** Like IIS, it takes a login only on the connection that it challenged, and then remembers the user. */
async function startWindows(create = createServer) {
  const states = new Map();
  const userOf = ({ socket: { remotePort }, headers }) => {
    const state = states.get(remotePort) ?? states.set(remotePort, {}).get(remotePort);
    const [scheme, token] = headers.authorization?.split(' ') ?? [];
    if (token === undefined) return { user: state.user, challenge: 'Basic realm="x", NTLM' };
    const bytes = Buffer.from(token, 'base64');
    if (bytes[8] === 1) {
      states.set(remotePort, { challenged: true });
      return { challenge: `${scheme} ${message(2)}` };
    }
    if (state.challenged || scheme === 'Kerberos')
      state.user = bytes.subarray(bytes.readUInt32LE(40)).toString('latin1', 0, bytes.readUInt16LE(36));
    return { user: state.user, challenge: 'NTLM' };
  };
  const server = create((incoming, reply) => {
    const { user, challenge } = userOf(incoming);
    if (incoming.url === '/early')
      return reply.writeHead(401, { 'www-authenticate': challenge, 'content-length': 0 }).end();
    const cacheControl = incoming.url === '/public' ? 'public, max-age=60' : 'max-age=60';
    if (user === undefined) reply.writeHead(401, { 'www-authenticate': challenge });
    else reply.writeHead(incoming.url === '/busy' ? 503 : 200, { 'cache-control': cacheControl });
    incoming.resume().on('end', () => reply.end(user ?? 'nobody'));
  });
  server.keepAliveTimeout = 0;
  server.on('upgrade', (incoming, socket) => {
    const { user } = userOf(incoming);
    socket.end(`HTTP/1.1 101 Go\r\nconnection: upgrade\r\nupgrade: websocket\r\nx-user: ${user}\r\n\r\n`);
  });
  const open = () => promisify(server.getConnections).call(server);
  return { ...(await listen(server)), states, open };
}

function http1Client({ url }) {
  const agent = new Agent({ keepAlive: true, maxSockets: 1 });
  onTestFinished(() => agent.destroy());
  const get = async (path = '/', headers = {}) => (await send(url + path, { agent, headers })).text;
  return { get, agent, close: () => agent.destroy() };
}

function http2Client({ port }) {
  const session = connectHttp2(port);
  const get = async (path = '/', headers = {}) =>
    (await session.request({ ':path': path, ...headers }).toArray()).join('');
  return { get, close: () => session.destroy() };
}

async function logIn({ get }, user, scheme = 'NTLM', headers = {}) {
  await get('/', { ...headers, authorization: `${scheme} ${message(1)}` });
  return get('/', { ...headers, authorization: `${scheme} ${message(3, user)}` });
}

async function startSimple(rules = undefined) {
  const app = await startWindows();
  return { app, gateway: await startGateway([backend('app', app.port), httpRoute('app', rules)]) };
}

const weighted = rule({ backends: ['a', 'b'].map((id) => ({ backend: id, weight: 1 })) });
const canary = { id: 'Canary/default/b', release: '1', backend: 'b', weight: 50 };

test.each([
  ['HTTP/1', 'NTLM', 'weights', http1Client, weighted],
  ['HTTP/1', 'negotiate', 'a canary', http1Client, rule({ backends: [{ backend: 'a', weight: 1 }], canary })],
  ['HTTP/2', 'Negotiate', 'weights', http2Client, weighted],
])('%s clients log in with %s across endpoints and %s', async (_, scheme, __, connect, split) => {
  const apps = await Promise.all([0, 1, 2, 3].map(() => startWindows()));
  const ports = apps.map(({ port }) => port);
  const gateway = await startGateway([
    backend('a', ports.slice(0, 2)),
    backend('b', ports.slice(2)),
    httpRoute('app', [split]),
  ]);
  const users = ['ada', 'bob', 'cy', 'di', 'ed'];
  const clients = users.map(() => connect(gateway));
  expect(await Promise.all(clients.map((client, i) => logIn(client, users[i], scheme)))).toEqual(users);
  for (let round = 0; round < 4; round++) {
    expect((await send(gateway.url)).status).toBe(401);
    expect(await Promise.all(clients.map(({ get }) => get()))).toEqual(users);
  }
  for (const { close } of clients) close();
  await expect.poll(() => Promise.all(apps.map(({ open }) => open()))).toEqual([0, 0, 0, 0]);
});

test('curl --ntlm logs in, with TLS on both sides', async () => {
  const authority = await createAuthority();
  const leaf = await authority.issue('localhost');
  const create = (handler) => createHttpsServer({ cert: leaf.certificate, key: leaf.key }, handler);
  const ports = [(await startWindows(create)).port, (await startWindows(create)).port];
  const { port } = await startGateway((free) => [
    listener(free, { protocol: 'HTTPS', tls: { certificates: [leaf] } }),
    backend('app', ports, { tls: { hostname: 'localhost', caCertificates: authority.certificate } }),
    httpRoute('app'),
  ]);
  const url = `https://127.0.0.1:${port}/`;
  const curl = async (...args) =>
    (await promisify(execFile)('curl', ['-sk', '--noproxy', '*', ...args])).stdout;
  expect(await curl('--ntlm', '-u', 'ada:secret', url, url)).toBe('adaada');
  expect(await curl('--ntlm', '-u', 'bob:secret', '-d', 'a=1', url)).toBe('bob');
  expect(await curl(url, url)).toBe('nobodynobody');
});

test.each([
  ['http1', createServer],
  ['http2', createHttp2Server],
])('a login in one step at an %s backend stays with its client', async (protocol, create) => {
  const app = await startWindows(create);
  const gateway = await startGateway([backend('app', app.port, { protocol }), httpRoute('app')]);
  const ada = http1Client(gateway);
  expect(await ada.get('/', { authorization: `Kerberos ${message(3, 'ada')}` })).toBe('ada');
  expect([(await send(gateway.url)).text, await ada.get()]).toEqual(['nobody', 'ada']);
});

test('the cache keeps only what is public', async () => {
  const app = await startWindows();
  const config = { defaultTtlMs: 0, staleIfErrorMs: 0, varyBy: [], maxEntryBytes: 1000 };
  const gateway = await startGateway([
    backend('app', app.port),
    { type: 'policy', id: 'cache', kind: 'CachePolicy', config },
    httpRoute('app', undefined, { policies: ['cache'] }),
  ]);
  const [ada, bob] = [http1Client(gateway), http1Client(gateway)];
  await logIn(ada, 'ada');
  await logIn(bob, 'bob');
  for (const headers of [{}, { cookie: 'theme=dark' }]) {
    expect([await ada.get('/me', headers), await bob.get('/me', headers)]).toEqual(['ada', 'bob']);
    expect((await send(`${gateway.url}/me`, { headers })).text).toBe('nobody');
  }
  expect([await ada.get('/public'), await bob.get('/public')]).toEqual(['ada', 'ada']);
});

test("a mirror's copy neither disturbs a handshake nor leaves a login behind", async () => {
  const { app, gateway } = await startSimple([
    rule({ filters: [{ type: 'Mirror', backend: 'app', fraction: 1 }] }),
  ]);
  const ada = http1Client(gateway);
  expect(await logIn(ada, 'ada')).toBe('ada');
  await ada.get('/', { authorization: `Kerberos ${message(3, 'ada')}` });
  await expect.poll(() => app.states.size).toBe(4);
  await expect.poll(app.open).toBe(1);
  expect((await send(gateway.url)).text).toBe('nobody');
});

test('a client logs in again after a retry, and after its endpoint has left', async () => {
  const { gateway } = await startSimple([rule({ retry: { codes: [503], attempts: 1, backoffMs: 0 } })]);
  const ada = http1Client(gateway);
  await logIn(ada, 'ada');
  expect([await ada.get('/busy'), await logIn(ada, 'ada')]).toEqual(['nobody', 'ada']);
  await gateway.apply(endpoints('app', (await startWindows()).port));
  expect([await ada.get(), await logIn(ada, 'ada')]).toEqual(['nobody', 'ada']);
  expect((await send(gateway.url)).text).toBe('nobody');
});

test('a challenge that overtakes an upload keeps both connections', async () => {
  const { gateway } = await startSimple();
  const ada = http1Client(gateway);
  const body = Buffer.alloc(2_000_000);
  const headers = { authorization: `NTLM ${message(1)}`, 'content-length': body.length + 1 };
  const upload = request(`${gateway.url}/early`, { method: 'POST', agent: ada.agent, headers });
  upload.write('x');
  const [reply] = await once(upload, 'response');
  expect(reply.statusCode).toBe(401);
  upload.end(body);
  await reply.toArray();
  expect(await ada.get('/', { authorization: `NTLM ${message(3, 'ada')}` })).toBe('ada');
});

test('a WebSocket upgrade uses the connection that has logged in', async () => {
  const { gateway } = await startSimple();
  const ada = http1Client(gateway);
  await logIn(ada, 'ada');
  const headers = { connection: 'upgrade', upgrade: 'websocket' };
  const [reply, socket] = await once(request(gateway.url, { agent: ada.agent, headers }).end(), 'upgrade');
  socket.destroy();
  expect(reply.headers['x-user']).toBe('ada');
});

test.each(['HTTP/1', 'HTTP/2'])(
  "an outside service's %s connection is not kept after a caller's login",
  async (version) => {
    const ca = await createAuthority();
    const { certificate: cert, key } = await ca.issue('localhost');
    const create = version === 'HTTP/2' ? createSecureServer : createHttpsServer;
    const app = await startWindows((handler) => create({ cert, key }, handler));
    const outbound = await Outbound.create({
      timeoutMs: 5000,
      inCluster: false,
      caCertificates: ca.certificate,
    });
    const call = async (headers) =>
      String((await outbound.call(`https://localhost:${app.port}`, { headers })).body);
    expect(await call(['authorization', `Kerberos ${message(3, 'ada')}`])).toBe('ada');
    await expect.poll(app.open).toBe(0);
    expect(await call([])).toBe('nobody');
  },
);

test('one client holds connections to 8 backends at most', async () => {
  const app = await startWindows();
  const ids = [...'abcdefghij'];
  const rules = ids.map((id) =>
    rule({ matches: [prefix(`/${id}`)], backends: [{ backend: id, weight: 1 }] }),
  );
  const gateway = await startGateway([ids.map((id) => backend(id, app.port)), httpRoute('app', rules)]);
  const { get } = http1Client(gateway);
  for (const id of ids) await get(`/${id}`, { authorization: `Kerberos ${message(3, 'ada')}` });
  await expect.poll(app.open).toBe(8);
  expect([await get('/j'), await get('/a')]).toEqual(['ada', 'nobody']);
});

test('a binding is for one caller, and a process keeps the 4,096 last used', () => {
  const [app, endpoint] = [new Backend('app'), new Endpoint('127.0.0.1', 1, undefined)];
  const caller = { clientAddress: '192.0.2.1' };
  const clients = Array.from({ length: 4097 }, () => new Bindings());
  for (const client of [...clients.slice(0, -1), clients[0], clients.at(-1)])
    client.bind(caller, app, endpoint);
  expect(clients.flatMap((client, i) => (client.has(caller, app) ? [] : i))).toEqual([1]);
  expect(clients[0].has({ clientAddress: '192.0.2.2' }, app)).toBe(false);
  for (const client of clients) client.close();
});
