import type { Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { HOST, nextStatus, open, padded, paddedJson, type Pieces, pour, whole } from '../client.ts';
import { block, END_STREAM, frame, head, OPENING, TYPE } from '../frames.ts';
import { certificateSecret, guarded, sideGateway } from '../objects.ts';
import type { Rig } from '../rig.ts';
import { type Area, times, type Trial } from '../trial.ts';
import { untilQuiet } from '../waiting.ts';

const GET = 'GET /plain HTTP/1.1\r\nHost: a\r\n';
/** Enough that none is asked for more calls than it may have. */
const AUTHORIZERS = 8;
const MEBIBYTE = Buffer.alloc(2 ** 20, 'a');
const post = (path: string, length: number) =>
  `POST ${path} HTTP/1.1\r\nHost: a\r\nContent-Type: application/json\r\nContent-Length: ${length}\r\n\r\n`;

interface Crowd {
  row: string;
  limit: string;
  what: string;
  count: number;
  /** The code that shows it was too large, if not those for lack of memory. */
  refusal?: string;
  /** By default a plain connection to `edge`. */
  join?(rig: Rig): Promise<Socket>;
  prepare?(rig: Rig): void;
  sends(index: number): Pieces;
}

async function secured({ ports }: Rig): Promise<Socket> {
  const socket = connectTls({ socket: await open(ports.tls), rejectUnauthorized: false }).on(
    'error',
    () => {},
  );
  await new Promise((resolve) => socket.on('secureConnect', resolve).on('close', resolve));
  return socket;
}

/** Has two requests answered, after which a connection's reads are large. */
async function settled({ ports }: Rig): Promise<Socket> {
  const socket = await open(ports.http);
  for (let i = 0; i < 2; i++) {
    socket.write('GET /none HTTP/1.1\r\nHost: a\r\n\r\n');
    await nextStatus(socket);
  }
  return socket;
}

/** Rises when the proxy ends or refuses something for lack of room, which shows that a crowd was large enough. */
async function turnedAway({ ports }: Rig, refusal?: string): Promise<number> {
  const metrics = await (await fetch(`http://${HOST}:${ports.admin}/metrics`)).text();
  const series = refusal
    ? `request_failures.*"${refusal}"`
    : 'backlog_evictions|request_failures.*"(?:overloaded|buffers_full)"';
  const counts = metrics.matchAll(new RegExp(`^sluice_(?:${series})\\S* (\\d+)$`, 'gm'));
  return [...counts].reduce((sum, [, count]) => sum + Number(count), 0);
}

/** All connect first, which costs little and so is admitted, and then all act at once. */
function crowd({ row, limit, what, count, refusal, join, prepare, sends }: Crowd): Trial {
  return {
    row,
    also: ['http.md: All that waits'],
    limit,
    size: count - 1,
    what: `${count} ${what}`,
    at: false,
    above: /^relieved x[1-9]/,
    far: false,
    withinMs: 20_000,
    bystanderMs: 8000,
    reachesBackend: true,
    mayShed: true,
    async attempt(_, rig) {
      prepare?.(rig);
      const before = await turnedAway(rig, refusal);
      const sockets: Socket[] = [];
      rig.cleanups.push(async () => {
        for (const socket of sockets) socket.destroy();
        for (const { server } of [rig.backend, rig.service]) server.closeAllConnections();
        await untilQuiet(rig);
      });
      while (sockets.length < count)
        sockets.push(...(await Promise.all(times(100, () => join?.(rig) ?? open(rig.ports.http)))));
      for (const [index, socket] of sockets.entries()) pour(sends(index), socket.pause(), false);
      await untilQuiet(rig);
      // The crowd is still there, and must not keep the guard shedding.
      await rig.untilServing();
      return `relieved x${(await turnedAway(rig, refusal)) - before}`;
    },
  };
}

function endlessReplies({ backend }: Rig): void {
  backend.answer = (_, response) =>
    pour(
      times(1000, () => MEBIBYTE),
      response.writeHead(200, { 'content-type': 'text/plain' }),
    );
}

const slowReader = {
  row: 'http.md: Body held for a slow',
  limit: '64 KiB',
  prepare: endlessReplies,
  sends: () => [`${GET}\r\n`],
};
const heads = { row: 'http.md: Head of a request', limit: '64 KiB' } as const;
const input = { row: 'http.md: Pipelined input held', limit: '16 KiB', join: settled } as const;
const LARGE_HEAD = whole(padded(`${GET}x: `, 65_000));
const HELLO_RECORD = Buffer.concat([Buffer.from([22, 3, 1, 0x40, 0]), Buffer.alloc(0x4000)]);
const UNFINISHED_HELLO = Buffer.concat(times(4, () => HELLO_RECORD))
  .fill(Buffer.from([1, 0, 0xff, 0xf0]), 5, 9)
  .subarray(0, 65_000);
const ALMOST_WHOLE = whole(paddedJson(2 ** 20)).subarray(0, -1);
const STREAMS = times(100, (i) => 2 * i + 1);
const WINDOW_OF_DATA = (id: number) =>
  times(16, () => frame(TYPE.data, 0, id, MEBIBYTE.subarray(0, 16 * 1024)));
const HTTP2_GETS = [
  OPENING,
  ...STREAMS.slice(0, 10).map((id) => block(id, END_STREAM, head('GET', '/plain'))),
];
const HTTP2_UPLOADS = [
  OPENING,
  ...STREAMS.slice(0, 20).flatMap((id) => [
    block(id, 0, head('POST', '/authorized-0')),
    ...WINDOW_OF_DATA(id),
  ]),
];
const HTTP2_HEADS = [
  OPENING,
  ...STREAMS.map((id) => block(id, END_STREAM, head('GET', '/plain', { x: 'a'.repeat(60_000) }))),
];
const UNFINISHED_BLOCK = [OPENING, block(1, 0, Buffer.alloc(150_000)).subarray(0, -1)];
const neverAnswers = (server: 'backend' | 'service') => (rig: Rig) => void (rig[server].answer = () => {});

export const crowds: Area = {
  name: 'crowds',
  manifests: async (ports) => [
    await certificateSecret(),
    sideGateway('secure', ports.tls, 'HTTPS', {}),
    sideGateway('tcp', ports.tcp, 'TCP', {}),
    times(AUTHORIZERS, (i) =>
      guarded('AuthPolicy', `authorized-${i}`, {
        authorization: [
          { name: 'slow', external: { uri: `http://127.0.0.1:${ports.service}/`, timeout: '30s' } },
        ],
      }),
    ),
    guarded('ValidationPolicy', 'validated', { jsonSchema: { inline: '{}' } }),
  ],
  trials: [
    crowd({ ...slowReader, count: 1000, what: 'slow readers of endless replies' }),
    crowd({ ...slowReader, count: 1000, what: 'slow readers over TLS', join: secured }),
    crowd({
      ...slowReader,
      count: 1000,
      what: 'slow readers on a TCPRoute',
      join: ({ ports }) => open(ports.tcp),
    }),
    crowd({ ...heads, count: 4000, what: 'unfinished heads', sends: () => [LARGE_HEAD] }),
    crowd({
      ...heads,
      count: 3000,
      what: 'large heads at a backend that never answers',
      prepare: neverAnswers('backend'),
      sends: () => [LARGE_HEAD, '\r\n\r\n'],
    }),
    crowd({
      row: 'routing.md: ClientHello',
      limit: '64 KiB',
      count: 4000,
      what: 'unfinished ClientHellos',
      join: ({ ports }) => open(ports.tls),
      sends: () => [UNFINISHED_HELLO],
    }),
    crowd({
      ...input,
      row: 'auth/limits.md: Calls in flight, in all',
      limit: '1,024',
      count: 4000,
      what: 'bodies behind slow authorizers',
      refusal: 'authorizer_unavailable',
      prepare: neverAnswers('service'),
      sends: (index) => [post(`/authorized-${index % AUTHORIZERS}`, 2 ** 20), MEBIBYTE],
    }),
    crowd({
      ...input,
      count: 4000,
      what: 'pipelines behind a slow reply',
      prepare: neverAnswers('backend'),
      sends: () => [`${GET}\r\n`, MEBIBYTE],
    }),
    crowd({
      ...input,
      count: 600,
      what: 'uploads to a backend that does not read',
      prepare: ({ backend }) => void (backend.deaf = true),
      sends: () => [post('/plain', 2 ** 30), ...times(1000, () => MEBIBYTE)],
    }),
    crowd({
      row: 'http.md: HTTP/2 output queued',
      limit: '1 MiB',
      count: 200,
      what: 'slow HTTP/2 readers of 10 streams each',
      prepare: endlessReplies,
      sends: () => HTTP2_GETS,
    }),
    crowd({
      row: 'http.md: HTTP/2 receive window',
      limit: '256 KiB',
      count: 100,
      what: 'HTTP/2 clients with 20 bodies each behind a slow authorizer',
      prepare: neverAnswers('service'),
      sends: () => HTTP2_UPLOADS,
    }),
    crowd({
      ...heads,
      count: 100,
      what: 'HTTP/2 clients with 100 large heads each',
      prepare: neverAnswers('backend'),
      sends: () => HTTP2_HEADS,
    }),
    crowd({ ...heads, count: 2000, what: 'unfinished HTTP/2 header blocks', sends: () => UNFINISHED_BLOCK }),
    {
      ...crowd({
        row: 'validation.md: All bodies held at once',
        limit: '128 MiB',
        count: 1000,
        what: 'unfinished bodies to validate',
        sends: () => [post('/validated', 2 ** 20), ALMOST_WHOLE],
      }),
      also: ['transforms.md: All buffered bodies'],
      reachesBackend: undefined,
    },
  ],
};
