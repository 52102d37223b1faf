import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { connect as connectTls, createServer as createTlsServer } from 'node:tls';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { MemoryGauge } from '../memory/memory-gauge.ts';
import {
  backend,
  createAuthority,
  endpoints,
  freePort,
  httpRoute,
  listen,
  listener,
  scrapeOf,
  settings,
  startBackend,
  startGateway,
  streamRoute,
} from '../testing/index.ts';

/** Answers only after the client has finished sending, which needs half-close to pass through. */
const answerAtEnd = (name) => (socket) => {
  let received = 0;
  socket.on('data', (chunk) => (received += chunk.length)).on('end', () => socket.end(`${name} ${received}`));
};
const tcpBackend = (name) => listen(createServer({ allowHalfOpen: true }, answerAtEnd(name)));
const converse = (socket, bytes) =>
  socket
    .end(bytes)
    .toArray()
    .then(
      (chunks) => chunks.join(''),
      () => '',
    );
const tcp = (port) => listener(port, { protocol: 'TCP' });

/** Makes memory look short, though not so short that connections are refused unread. Gives the way back. */
async function runShort({ dataPlane }) {
  const read = vi.spyOn(MemoryGauge.prototype, 'read').mockReturnValue({ held: 0.9, resident: 0 });
  onTestFinished(() => read.mockRestore());
  const metrics = () => scrapeOf(dataPlane.metrics);
  await expect.poll(metrics).toMatch(/^sluice_overloaded 1$/m);
  return {
    metrics,
    async recover() {
      read.mockReturnValue({ held: 0, resident: 0 });
      await expect.poll(metrics).toMatch(/^sluice_overloaded 0$/m);
    },
  };
}
const ONE_REFUSED = /^sluice_connections_refused_total{.*} 1$/m;

describe('a TCP route', () => {
  test('sheds new connections while memory is short, and keeps those it has', async () => {
    const app = await tcpBackend('app');
    const gateway = await startGateway((port) => [
      tcp(port),
      backend('app', app.port),
      streamRoute('a', 'app'),
    ]);
    const first = connect(gateway.port, '127.0.0.1');
    await expect.poll(() => app.sockets.size).toBe(1);
    const { metrics, recover } = await runShort(gateway);
    expect(await converse(connect(gateway.port, '127.0.0.1'), 'x')).toBe('');
    expect(await metrics()).toMatch(ONE_REFUSED);
    expect(await converse(first, 'x')).toBe('app 1');
    await recover();
    expect(await converse(connect(gateway.port, '127.0.0.1'), 'x')).toBe('app 1');
  });

  test('passes half-close and a large stream, past an endpoint that refuses', async () => {
    const app = await tcpBackend('app');
    const ports = [app.port, await freePort()];
    const gateway = await startGateway((port) => [tcp(port), backend('app', ports), streamRoute('a', 'app')]);
    for (const _ of ports) {
      expect(await converse(connect(gateway.port, '127.0.0.1'), Buffer.alloc(5_000_000))).toBe('app 5000000');
    }
    await expect
      .poll(() => gateway.logs[0])
      .toMatchObject({ protocol: 'TCP', bytesReceived: 5_000_000, bytesSent: 11 });
  });

  test('that is oldest wins, and an invalid backend refuses the connection', async () => {
    const app = await tcpBackend('app');
    const gateway = await startGateway((port) => [
      tcp(port),
      backend('app', app.port),
      streamRoute('b', 'app'),
      streamRoute('a', undefined),
    ]);
    expect(await converse(connect(gateway.port, '127.0.0.1'), 'x')).toBe('');
    await gateway.apply([], ['streamRoute:TCPRoute/default/a']);
    expect(await converse(connect(gateway.port, '127.0.0.1'), 'x')).toBe('app 1');
  });

  test('closes an idle connection, and refuses those beyond the limit', async () => {
    const app = await tcpBackend('app');
    const limited = settings({ limits: { connections: 1 } });
    const gateway = await startGateway((port) => [
      tcp(port),
      backend('app', app.port),
      streamRoute('a', 'app'),
      limited,
    ]);
    const first = connect(gateway.port, '127.0.0.1');
    await expect.poll(() => app.sockets.size).toBe(1);
    expect(await converse(connect(gateway.port, '127.0.0.1'), 'x')).toBe('');
    expect(await converse(first, 'x')).toBe('app 1');
    await gateway.apply(settings({ timeouts: { tunnelIdleMs: 50 } }));
    await once(connect(gateway.port, '127.0.0.1').resume(), 'close');
    expect(app.sockets.size).toBe(2);
  });
});

test('TLS routes pass through or terminate by SNI, on one port', async () => {
  const authority = await createAuthority();
  const ca = authority.certificate;
  const { certificate, key } = await authority.issue('*.example.com');
  const secure = await listen(
    createTlsServer({ cert: certificate, key, allowHalfOpen: true }, answerAtEnd('secure')),
  );
  const plain = await tcpBackend('plain');
  const terminating = { protocol: 'TLS', tls: { certificates: [{ certificate, key }] } };
  const gateway = await startGateway((port) => [
    listener(port, { protocol: 'TLS', hostname: '*.example.com' }),
    listener(port, { ...terminating, id: 'ends', hostname: 'ends.example.com' }),
    listener(port, { ...terminating, id: 'again', hostname: 'again.example.com' }),
    backend('secure', secure.port, { tls: { hostname: 'inner.example.com', caCertificates: ca } }),
    backend('plain', plain.port),
    streamRoute('through', 'secure', { hostnames: ['through.example.com'] }),
    streamRoute('ends', 'plain', { listener: 'ends' }),
    streamRoute('again', 'secure', { listener: 'again' }),
  ]);
  const ask = (name) =>
    converse(
      connectTls({ port: gateway.port, host: '127.0.0.1', ca, servername: `${name}.example.com` }),
      'abc',
    );
  expect(await Promise.all(['through', 'ends', 'again', 'other'].map(ask))).toEqual([
    'secure 3',
    'plain 3',
    'secure 3',
    '',
  ]);
});

describe('the PROXY protocol', () => {
  const request = 'GET / HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n';
  const version2 = Buffer.from('0d0a0d0a000d0a515549540a2111000cc0000209c000020100500050', 'hex');

  async function setUp(fields) {
    const app = await startBackend();
    const gateway = await startGateway([
      backend('app', app.port),
      httpRoute('all'),
      settings({ proxyProtocol: true, ...fields }),
    ]);
    const ask = (header) => {
      const socket = connect(gateway.port, '127.0.0.1');
      socket.write(Buffer.concat([Buffer.from(header), Buffer.from(request)]));
      return socket.toArray().catch(() => []);
    };
    return { ask, clients: () => app.requests.map(({ headers }) => headers['x-forwarded-for']) };
  }

  test('gives the client address in both versions, and is then required', async () => {
    const { ask, clients } = await setUp({});
    for (const header of [
      'PROXY TCP6 2001:DB8::9 ::1 1 2\r\n',
      version2,
      'PROXY UNKNOWN\r\n',
      '',
      'PROXY TCP4 a b 1 2\r\n',
    ])
      await ask(header);
    expect(clients()).toEqual(['2001:db8::9', '192.0.2.9', '127.0.0.1']);
  });

  test('counts only from trusted proxies, when some are named', async () => {
    const { ask, clients } = await setUp({ trustedProxies: ['198.51.100.0/24'] });
    expect([await ask(version2), clients()]).toEqual([[], []]);
  });
});

describe('a UDP route', () => {
  async function udpSocket(onMessage) {
    const socket = createSocket('udp4', onMessage);
    onTestFinished(() => socket.close());
    await once(socket.bind(0, '127.0.0.1'), 'listening');
    return socket;
  }

  async function setUp(fields) {
    const echo = async () => {
      const socket = await udpSocket((_, from) =>
        socket.send(`${socket.address().port} ${from.port}`, from.port, from.address),
      );
      return socket.address().port;
    };
    const ports = [await echo(), await echo()];
    const gateway = await startGateway((port) => [
      listener(port, { protocol: 'UDP' }),
      backend('app', ports),
      streamRoute('a', 'app'),
      settings(fields),
    ]);
    const ask = async (client) => {
      client.send('ping', gateway.port, '127.0.0.1');
      return String((await once(client, 'message'))[0]);
    };
    return { ports, gateway, ask };
  }

  test('keeps each client on one endpoint until that endpoint leaves', async () => {
    const { ports, gateway, ask } = await setUp({});
    const [a, b] = [await udpSocket(), await udpSocket()];
    const first = await ask(a);
    const other = Number.parseInt(await ask(b));
    expect(await ask(a)).toBe(first);
    expect([Number.parseInt(first), other].sort()).toEqual(ports.toSorted());
    await gateway.apply(endpoints('app', other));
    expect(Number.parseInt(await ask(a))).toBe(other);
  });

  test('sheds new clients while memory is short, and keeps those it has', async () => {
    const { gateway, ask } = await setUp({});
    const [known, newcomer] = [await udpSocket(), await udpSocket()];
    const first = await ask(known);
    const { metrics, recover } = await runShort(gateway);
    newcomer.send('ping', gateway.port, '127.0.0.1');
    await expect.poll(metrics).toMatch(ONE_REFUSED);
    expect(await metrics()).toMatch(/^sluice_connections{.*} 1$/m);
    expect(await ask(known)).toBe(first);
    await recover();
    expect(await ask(newcomer)).toMatch(/^\d+ \d+$/);
  });

  test('evicts the least recently used session when full, and ends idle ones', async () => {
    const { gateway, ask } = await setUp({ limits: { connections: 2 } });
    const [a, b, c] = [await udpSocket(), await udpSocket(), await udpSocket()];
    const first = await ask(a);
    for (const client of [b, a, c]) await ask(client);
    expect(await ask(a)).toBe(first);
    expect(gateway.logs).toMatchObject([{ protocol: 'UDP', failure: 'session_evicted', bytesReceived: 4 }]);
    await gateway.apply(settings({ timeouts: { udpIdleMs: 1000 } }));
    await ask(b);
    await expect.poll(() => gateway.logs.length).toBe(2);
    expect(gateway.logs[1].failure).toBeUndefined();
  });
});

test.each([
  ['TLS', ['grpc-exp', 'h2'], 'h2'],
  ['TLS', ['h2', 'http/1.1'], 'http/1.1'],
  ['TLS', ['postgresql'], 'postgresql'],
  ['TLS', undefined, false],
  ['HTTPS', ['http/1.0'], 'http/1.0'],
])('a terminating %s listener answers the ALPN offer %j with %s', async (protocol, ALPNProtocols, agreed) => {
  const authority = await createAuthority();
  const ca = authority.certificate;
  const { certificate, key } = await authority.issue('app.test');
  const app = await listen(
    createTlsServer({ cert: certificate, key, ALPNProtocols }, (socket) =>
      socket.end(`${socket.alpnProtocol}`),
    ),
  );
  const gateway = await startGateway((port) => [
    listener(port, { protocol, tls: { certificates: [{ certificate, key }] } }),
    backend('app', app.port, { tls: { hostname: 'app.test', caCertificates: ca } }),
    protocol === 'TLS' ? streamRoute('app', 'app') : [],
  ]);
  const socket = connectTls({
    port: gateway.port,
    host: '127.0.0.1',
    ca,
    servername: 'app.test',
    ALPNProtocols,
  });
  await once(socket, 'secureConnect');
  expect(socket.alpnProtocol).toBe(agreed);
  if (protocol === 'HTTPS') socket.write('GET / HTTP/1.0\r\n\r\n');
  expect((await socket.toArray()).join('')).toContain(protocol === 'TLS' ? `${agreed}` : '404');
});

test.each([['unknown'], ['é'.repeat(100)]])("a client's odd ALPN offer fails no backend", async (offer) => {
  const authority = await createAuthority();
  const ca = authority.certificate;
  const { certificate, key } = await authority.issue('app.test');
  const app = await listen(
    createTlsServer({ cert: certificate, key, ALPNProtocols: ['h2'] }, (socket) => socket.end('hello')),
  );
  const { port } = await startGateway((free) => [
    listener(free, { protocol: 'TLS', tls: { certificates: [{ certificate, key }] } }),
    backend('app', app.port, { tls: { hostname: 'app.test', caCertificates: ca } }),
    streamRoute('app', 'app'),
  ]);
  const socket = connectTls({ port, host: '127.0.0.1', ca, servername: 'app.test', ALPNProtocols: [offer] });
  expect((await socket.toArray()).join('')).toBe('hello');
});
