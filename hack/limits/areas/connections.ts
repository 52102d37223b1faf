import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { chain, closing, HOST, nextStatus, notBefore, open, padded, send, sendRaw } from '../client.ts';
import { certificateSecret, datagramService, sideGateway } from '../objects.ts';
import type { Rig } from '../rig.ts';
import { type Area, type Outcome, tally, times, type Trial } from '../trial.ts';

const GET = 'GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n';
const MAX_CONNECTIONS = 50;
/** Within any listener's queue of connections to accept. */
const AT_ONCE = 200;
const RECORD_BYTES = 16 * 1024;

function proxyV2(size: number): Buffer {
  const header = Buffer.alloc(size);
  header.write('\r\n\r\n\0\r\nQUIT\n\x20\0', 'latin1');
  header.writeUInt16BE(size - 16, 14);
  return header;
}

/** The handshake message that Node's own client opens with. */
async function realHello(): Promise<Buffer> {
  const server = createServer();
  await once(server.listen(0, HOST), 'listening');
  const client = connectTls({ host: HOST, port: (server.address() as { port: number }).port }).on(
    'error',
    () => {},
  );
  const [socket] = await once(server, 'connection');
  const [record] = await once(socket, 'data');
  for (const one of [client, socket]) one.destroy();
  server.close();
  return record.subarray(5);
}

function inRecords(message: Buffer, count: number): Buffer[] {
  return times(count, (i) => {
    const part = message.subarray(
      Math.floor((message.length * i) / count),
      Math.floor((message.length * (i + 1)) / count),
    );
    return Buffer.concat([Buffer.from([22, 3, 1, part.length >> 8, part.length & 255]), part]);
  });
}

function helloOf(size: number): Buffer[] {
  const message = Buffer.alloc(size, 1);
  message.writeUIntBE(size - 4, 1, 3);
  // Only its first record is sent: the length that it declares must be enough.
  return inRecords(message.subarray(0, RECORD_BYTES), 1);
}

async function connections(count: number, port: number, rig: Rig): Promise<Outcome> {
  const outcomes: Outcome[] = [];
  async function ask(): Promise<Outcome> {
    const socket = await open(port);
    rig.cleanups.push(() => closing(socket.end()));
    socket.write(GET);
    return nextStatus(socket);
  }
  while (outcomes.length < count) {
    outcomes.push(...(await Promise.all(times(Math.min(count - outcomes.length, AT_ONCE), ask))));
  }
  return tally(outcomes);
}

function silence(
  row: string,
  limit: string,
  what: string,
  port: 'proxied' | 'tls' | 'tcp',
  sent: string,
): Trial {
  return {
    row: `routing.md: ${row}`,
    limit,
    size: 1,
    what: `${what}, set to 1 s`,
    at: false,
    above: /^closed/,
    far: false,
    withinMs: 2000,
    attempt: (_, { ports }) => notBefore(1000, () => sendRaw(ports[port], sent)),
  };
}

const proxyHeader = { row: 'routing.md: PROXY header', above: /^closed/ };
const hello = { row: 'routing.md: ClientHello', above: /^closed/ };
const HANDSHAKES = 'PROXY header, ClientHello';

export const connectionLimits: Area = {
  name: 'connections',
  manifests: async (ports) => [
    await certificateSecret(),
    sideGateway('tight', ports.tight, 'HTTP', { limits: { maxConnections: MAX_CONNECTIONS } }),
    sideGateway('proxied', ports.proxied, 'HTTP', { proxyProtocol: true, timeouts: { requestHead: '1s' } }),
    sideGateway('secure', ports.tls, 'HTTPS', { timeouts: { requestHead: '1s' } }),
    sideGateway('tcp', ports.tcp, 'TCP', { timeouts: { tunnelIdle: '1s' } }),
    sideGateway('udp', ports.udp, 'UDP', {}, 'datagrams'),
    datagramService('datagrams', HOST, ports.backend),
  ],
  trials: [
    {
      row: 'routing.md: Connections on a port',
      limit: '16,384',
      size: MAX_CONNECTIONS,
      what: `connections, set to ${MAX_CONNECTIONS}`,
      at: /^200 x50$/,
      above: /^200 x50, closed x\d+$/,
      reachesBackend: true,
      withinMs: 6000,
      attempt: (count, rig) => connections(count, rig.ports.tight, rig),
    },
    {
      ...proxyHeader,
      limit: '107 bytes',
      what: 'a PROXY line',
      withinMs: 500,
      attempt: (size, { ports }) =>
        sendRaw(ports.proxied, chain([padded('PROXY UNKNOWN ', size, '\r\n'), GET])),
    },
    {
      ...proxyHeader,
      limit: '4 KiB',
      what: 'a binary PROXY header',
      withinMs: 500,
      farSize: 65_551,
      attempt: (size, { ports }) => sendRaw(ports.proxied, [proxyV2(size), GET]),
    },
    {
      ...hello,
      limit: '64 KiB',
      what: "a ClientHello's size",
      at: false,
      withinMs: 500,
      attempt: (size, { ports }) => sendRaw(ports.tls, helloOf(size)),
    },
    {
      ...hello,
      limit: '64 records',
      what: "a ClientHello's records",
      at: /^answered/,
      withinMs: 500,
      farSize: 300,
      attempt: async (count, { ports }) => sendRaw(ports.tls, inRecords(await realHello(), count)),
    },
    silence(HANDSHAKES, 'head timeout', 'an unfinished PROXY header', 'proxied', 'PROXY '),
    silence(HANDSHAKES, 'head timeout', 'an unfinished ClientHello', 'tls', '\x16\x03'),
    silence('Idle TCP or TLS', '1 h', 'an idle TCP connection', 'tcp', 'G'),
    {
      row: 'routing.md: UDP sessions',
      limit: '4,096',
      what: 'UDP sessions',
      at: /^kept/,
      above: /^ended/,
      farSize: 8192,
      withinMs: 10_000,
      async attempt(count, { ports, cleanups }) {
        const backend = createSocket('udp4').bind(ports.backend, HOST);
        const clients = times(count, () => createSocket('udp4'));
        cleanups.push(() => [backend, ...clients].forEach((socket) => socket.close()));
        await once(backend, 'listening');
        const sessionPorts: number[] = [];
        for (const client of [...clients, clients[0]!]) {
          client.send('a', ports.udp, HOST);
          sessionPorts.push((await once(backend, 'message'))[1].port);
        }
        return sessionPorts[0] === sessionPorts.at(-1) ? 'kept' : 'ended';
      },
    },
    {
      row: 'admin.md: Connections',
      limit: '256',
      what: 'admin connections',
      at: /^200 x256$/,
      above: /^200 x256, closed x\d+$/,
      farSize: 1000,
      withinMs: 4000,
      attempt: (count, rig) => connections(count, rig.ports.admin, rig),
    },
    {
      row: 'admin.md: A body',
      limit: '256 KiB',
      what: 'an admin body',
      above: /^413/,
      attempt: (size, { ports }) =>
        send(ports.admin, '/log-level', { method: 'PUT', body: ['{"level":null}'.padEnd(size)] }),
    },
    {
      row: "admin.md: A request's arrival",
      limit: '10 s',
      what: 'a slow admin request',
      at: false,
      above: /^(408|closed)/,
      far: false,
      // Node looks for overdue requests only every 5 s.
      withinMs: 16_000,
      attempt: (_, { ports }) => notBefore(10_000, () => sendRaw(ports.admin, 'GET /')),
    },
  ],
};
