import { connect } from 'node:http2';
import { HOST, open, padded, pour } from '../client.ts';
import {
  block,
  END_STREAM,
  fields,
  frame,
  head,
  integer,
  LAST_FRAME,
  OPENING,
  sendFrames,
  TYPE,
  verdictOn,
} from '../frames.ts';
import type { Rig } from '../rig.ts';
import { type Area, type Outcome, times, type Trial } from '../trial.ts';
import { until, untilQuiet } from '../waiting.ts';

const CANCEL = Buffer.from([0, 0, 0, 8]);
const UNKNOWN_TYPE = 0xee;
const ids = (count: number) => times(count, (i) => 2 * i + 1);

function framed(
  row: string,
  limit: string,
  what: string,
  frames: (size: number) => Buffer[],
  more: Partial<Trial> = {},
): Trial {
  return {
    row: `http.md: ${row}`,
    limit,
    what,
    at: /^served/,
    above: /^GOAWAY/,
    ...more,
    attempt: (size, { ports }) => sendFrames(ports.http, frames(size)),
  };
}

function get({ ports }: Rig, headers: object): Promise<Outcome> {
  const session = connect(`http://${HOST}:${ports.http}`, { maxSendHeaderBlockLength: 2 ** 24 }).on(
    'error',
    () => {},
  );
  return new Promise<Outcome>((resolve) => {
    const stream = session.request({ ':path': '/plain', ...headers }).on('error', () => {});
    stream.on('response', (reply) => resolve(String(reply[':status']))).on('close', () => resolve('closed'));
  }).finally(() => session.destroy());
}

const upload = (id: number) => block(id, 0, head('POST', '/plain'));
const GIBIBYTE = Buffer.from([0x40, 0, 0, 0]);
const WIDE_WINDOWS = [
  frame(TYPE.settings, 0, 0, Buffer.from([0, 4, ...GIBIBYTE])),
  frame(TYPE.window, 0, 0, GIBIBYTE),
];

/** An unread reply fills the socket first, so that every acknowledgement has to queue. */
async function unreadPings(count: number, rig: Rig): Promise<Outcome> {
  rig.backend.answer = (_, response) => pour(padded('', Infinity), response);
  const socket = await open(rig.ports.http);
  rig.cleanups.push(() => socket.destroy());
  socket.write(Buffer.concat([OPENING, ...WIDE_WINDOWS, block(1, END_STREAM, head('GET', '/plain'))]));
  await until(() => rig.backend.whole || undefined);
  await untilQuiet(rig);
  const ping = frame(TYPE.ping, 0, 0, Buffer.alloc(8));
  socket.write(Buffer.concat([...Array<Buffer>(count - 1).fill(ping), LAST_FRAME]));
  await untilQuiet(rig);
  return verdictOn(socket);
}

const FRAME = 'HTTP/2 frame, and HPACK';

export const http2: Area = {
  name: 'http2',
  trials: [
    {
      row: 'http.md: Head of a request',
      limit: '64 KiB',
      what: 'a request head',
      at: false,
      above: /^431/,
      far: false,
      attempt: (size, rig) => get(rig, { x: 'a'.repeat(size / 2), y: 'a'.repeat(size / 2) }),
    },
    framed(
      'Head of a request',
      'twice that plus 32,000',
      'a header block',
      (size) => [block(1, END_STREAM, head('GET', '/plain', { x: 'a'.repeat(size) }))],
      { size: 2 * 65_536 + 32_000, at: false, above: /^(GOAWAY|closed)/ },
    ),
    {
      row: 'http.md: Fields in a head',
      limit: '1,000',
      what: 'request fields',
      at: false,
      above: /^431/,
      far: /^(431|closed)/,
      farSize: 10_000,
      attempt: (count, rig) => get(rig, Object.fromEntries(times(count, (i) => [`x${i}`, 'a']))),
    },
    framed('HTTP/2 streams on a client', '128', 'streams', (count) => ids(count).map(upload), {
      above: /^reset x1$/,
      far: /^GOAWAY/,
    }),
    framed(
      'HTTP/2 trailers',
      'As for a head',
      'trailers',
      (size) => [upload(1), block(1, END_STREAM, fields({ x: 'a'.repeat(size) }))],
      { size: 65_536, at: false, above: /^reset/, far: /^(GOAWAY|closed)/ },
    ),
    // These two allowances refill as the frames are read, so "just above" is a tenth more.
    framed(
      'HTTP/2 streams that a client resets',
      '1,000 at once',
      'resets',
      (count) =>
        ids(count > 1000 ? Math.floor(count * 1.1) : count).flatMap((id) => [
          upload(id),
          frame(TYPE.reset, 0, id, CANCEL),
        ]),
      { withinMs: 3000 },
    ),
    framed(
      'HTTP/2 control',
      '10,000 at once',
      'unknown frames',
      (count) => Array<Buffer>(Math.floor(count * 1.1)).fill(frame(UNKNOWN_TYPE, 0, 0)),
      { at: false },
    ),
    framed(
      'HTTP/2 control',
      '10,000 at once',
      'empty CONTINUATION frames',
      (count) => [
        frame(TYPE.headers, 0, 1),
        ...Array<Buffer>(Math.floor(count * 1.1)).fill(frame(TYPE.continuation, 0, 1)),
      ],
      { at: false },
    ),
    framed(
      'Entries in one SETTINGS',
      '32',
      'entries in SETTINGS',
      (count) => [frame(TYPE.settings, 0, 0, Buffer.alloc(6 * count, Buffer.from([0, 3, 0, 0, 0, 9])))],
      { farSize: 2700 },
    ),
    {
      row: 'http.md: HTTP/2 acknowledgements',
      limit: '1,000',
      what: 'unread acknowledgements',
      at: /^served/,
      // The GOAWAY is behind the unread reply, and the proxy waits only a second for it to be read.
      above: /^(GOAWAY too many unread|closed)/,
      reachesBackend: true,
      withinMs: 4000,
      attempt: unreadPings,
    },
    framed(FRAME, '16 KiB', 'a frame', (size) => [frame(UNKNOWN_TYPE, 0, 0, Buffer.alloc(size))]),
    framed(FRAME, '4 KiB', 'the HPACK table', (size) => [
      block(1, 0, Buffer.concat([integer(size, 31, 0x20), head('POST', '/plain')])),
    ]),
  ],
};
