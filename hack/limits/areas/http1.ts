import {
  chain,
  closing,
  nextStatus,
  notBefore,
  open,
  padded,
  type Pieces,
  pour,
  send,
  sendRaw,
} from '../client.ts';
import { sideGateway } from '../objects.ts';
import type { Rig } from '../rig.ts';
import { type Area, type Outcome, times, type Trial } from '../trial.ts';

const GET = 'GET /plain HTTP/1.1\r\nHost: a\r\n';
const CHUNKED = 'POST /plain HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\n';
const CHUNKED_REPLY = 'HTTP/1.1 200 OK\r\nConnection: close\r\nTransfer-Encoding: chunked\r\n\r\n';
const EMPTY_REPLY = 'HTTP/1.1 200 OK\r\nConnection: close\r\nContent-Length: 0\r\n';
const MAX_BODY_BYTES = 2 ** 20;
const TIMEOUT_MS = 1000;

const fields = (count: number) => times(count, (i) => `x${i}:\r\n`).join('');
const trailers = (size: number) => chain(['1\r\na\r\n0\r\n', padded('x: ', size, '\r\n\r\n')]);
const chunkLine = (size: number) => chain([padded('1;', size, '\r\n'), 'a\r\n0\r\n\r\n']);

function replying(rig: Rig, ...parts: Pieces[]): Promise<Outcome> {
  rig.backend.answer = (request) => pour(chain(parts), request.socket);
  return send(rig.ports.http, '/plain');
}

/** The Gateway `tight` has each timeout at 1 s. */
function timeout(
  row: string,
  limit: string,
  what: string,
  above: RegExp,
  attempt: (rig: Rig) => Promise<Outcome>,
): Trial {
  return {
    row: `http.md: ${row}`,
    limit,
    what: `${what}, set to 1 s`,
    at: false,
    above,
    far: false,
    withinMs: 2 * TIMEOUT_MS,
    reachesBackend: true,
    attempt: (_, rig) => notBefore(TIMEOUT_MS, () => attempt(rig)),
  };
}

const head = { row: 'http.md: Head of a request', limit: '64 KiB' };
const fieldCount = { row: 'http.md: Fields in a head', limit: '1,000' };
const trailerSize = { row: 'http.md: HTTP/1 trailers', limit: '64 KiB' };
const lineSize = { row: 'http.md: Chunk size line', limit: '4 KiB' };
const body = { row: 'http.md: Request body', limit: 'None', size: MAX_BODY_BYTES, above: /^413/ };
const badReply = { above: /^502/, reachesBackend: true } as const;
const brokenReply = { above: /^(broken off|closed)/, reachesBackend: true } as const;

export const http1: Area = {
  name: 'http1',
  manifests: (ports) =>
    sideGateway('tight', ports.tight, 'HTTP', {
      limits: { maxRequestBodySize: '1Mi' },
      timeouts: {
        requestHead: '1s',
        clientIdle: '1s',
        streamIdle: '1s',
        tunnelIdle: '1s',
        backendIdle: '1s',
      },
    }),
  trials: [
    {
      ...head,
      what: 'a request head',
      above: /^431/,
      attempt: (size, { ports }) => sendRaw(ports.http, padded(`${GET}x: `, size, '\r\n\r\n')),
    },
    {
      ...head,
      what: 'a request line',
      at: false,
      above: /^414/,
      attempt: (size, { ports }) => sendRaw(ports.http, padded('GET /', size)),
    },
    {
      ...head,
      ...badReply,
      what: 'a reply head',
      attempt: (size, rig) => replying(rig, padded(`${EMPTY_REPLY}x: `, size, '\r\n\r\n')),
    },
    {
      ...fieldCount,
      what: 'request fields',
      above: /^431/,
      attempt: (count, { ports }) => sendRaw(ports.http, GET, fields(count - 1), '\r\n'),
    },
    {
      ...fieldCount,
      ...badReply,
      what: 'reply fields',
      attempt: (count, rig) => replying(rig, EMPTY_REPLY, fields(count - 2), '\r\n'),
    },
    {
      ...trailerSize,
      what: 'request trailers',
      above: /^431/,
      attempt: (size, { ports }) => sendRaw(ports.http, CHUNKED, trailers(size)),
    },
    {
      ...trailerSize,
      ...brokenReply,
      what: 'reply trailers',
      attempt: (size, rig) => replying(rig, CHUNKED_REPLY, trailers(size)),
    },
    {
      ...lineSize,
      what: "a request's chunk line",
      above: /^400/,
      attempt: (size, { ports }) => sendRaw(ports.http, CHUNKED, chunkLine(size)),
    },
    {
      ...lineSize,
      ...brokenReply,
      what: "a reply's chunk line",
      attempt: (size, rig) => replying(rig, CHUNKED_REPLY, chunkLine(size)),
    },
    {
      ...body,
      what: 'a declared body, set to 1Mi',
      attempt: (size, { ports }) =>
        send(ports.tight, '/', { body: padded('', size), headers: { 'content-length': size } }),
    },
    {
      ...body,
      what: 'a chunked body, set to 1Mi',
      farSize: Infinity,
      attempt: (size, { ports }) => send(ports.tight, '/', { body: padded('', size) }),
    },
    {
      ...badReply,
      row: 'http.md: Interim replies',
      limit: '100',
      what: 'interim replies',
      attempt: (count, rig) =>
        replying(rig, 'HTTP/1.1 103 Early Hints\r\n\r\n'.repeat(count), EMPTY_REPLY, '\r\n'),
    },
    {
      row: 'routing.md: Host',
      limit: '260',
      what: 'Host',
      above: /^400/,
      attempt: (size, { ports }) =>
        sendRaw(
          ports.http,
          `GET /plain HTTP/1.1\r\nHost: ${'a.'.repeat(size).slice(0, size - 7)}a:12345\r\n\r\n`,
        ),
    },
    timeout("From a request's first byte", '10 s', 'an unfinished head', /^408/, ({ ports }) =>
      sendRaw(ports.tight, GET),
    ),
    timeout('Idle client connection', '620 s', 'an idle client', /^closed/, async ({ ports }) => {
      const socket = await open(ports.tight);
      socket.resume().write(`${GET}\r\n`);
      return closing(socket);
    }),
    timeout('Request or reply that moves', '300 s', 'a stalled request', /^408/, ({ ports }) =>
      sendRaw(ports.tight, CHUNKED),
    ),
    timeout('Request or reply that moves', '300 s', 'a stalled reply', /^504/, ({ ports, backend }) => {
      backend.answer = () => {};
      return send(ports.tight, '/');
    }),
    timeout('Idle WebSocket', '1 h', 'an idle WebSocket', /^101 closed/, async ({ ports, backend }) => {
      const upgrade = 'Connection: Upgrade\r\nUpgrade: websocket\r\n\r\n';
      backend.server.once('upgrade', (_, peer) =>
        peer.on('error', () => {}).write(`HTTP/1.1 101 Switching Protocols\r\n${upgrade}`),
      );
      const socket = await open(ports.tight);
      socket.write(GET + upgrade);
      return `${await nextStatus(socket)} ${await closing(socket)}`;
    }),
    timeout(
      'Idle backend connection',
      '30 s',
      'an idle backend connection',
      /^closed/,
      ({ ports, backend }) =>
        new Promise((resolve) => {
          backend.answer = (request, response) => {
            resolve(closing(request.socket));
            response.end();
          };
          void send(ports.tight, '/');
        }),
    ),
    {
      row: 'http.md: Silence after',
      limit: '1 s',
      what: 'silence after a half-close',
      at: false,
      above: /^closed/,
      far: false,
      withinMs: 2000,
      reachesBackend: true,
      async attempt(_, { ports, backend }) {
        backend.answer = () => {};
        const socket = await open(ports.http);
        return notBefore(1000, () => nextStatus(socket.end(`${GET}\r\n`)));
      },
    },
    {
      row: 'http.md: Unread body after',
      limit: '5 s',
      what: 'an endless body after its refusal',
      at: false,
      above: /^404 closed/,
      far: false,
      withinMs: 6500,
      async attempt(_, { ports }) {
        const socket = await open(ports.http);
        socket.allowHalfOpen = true;
        pour(padded(`POST /none HTTP/1.1\r\nHost: a\r\nContent-Length: ${1e14}\r\n\r\n`, Infinity), socket);
        return `${await nextStatus(socket)} ${await notBefore(5000, () => closing(socket))}`;
      },
    },
  ],
};
