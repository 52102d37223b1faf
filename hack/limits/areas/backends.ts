import { once } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { createServer, type ServerHttp2Session, type ServerHttp2Stream } from 'node:http2';
import { promisify } from 'node:util';
import { backend, route } from '../../../e2e/testing/manifests.ts';
import { json } from '../backend.ts';
import { MIB } from '../bodies.ts';
import { flood, HOST, padded, send, sendRaw } from '../client.ts';
import { call, composed, overHttp2 } from '../objects.ts';
import type { Rig } from '../rig.ts';
import { type Area, type Outcome, tally, times } from '../trial.ts';
import { until, untilQuiet } from '../waiting.ts';

const LIST_BYTES = 4096;
/** What HTTP/2 counts for a field named `x`, besides its value. */
const FIELD_BYTES = 33;
/** More than the two sockets between the proxy and a backend take. */
const SOCKET_BYTES = 2 * MIB;
const DEAD_ENDPOINTS = [8, 9, 800];

const answer = (stream: ServerHttp2Stream) => stream.destroyed || stream.respond({}, { endStream: true });

/** Starts an HTTP/2 backend, and gives its connections so far. */
async function serveHttp2(
  rig: Rig,
  whole: (stream: ServerHttp2Stream) => unknown,
): Promise<ServerHttp2Session[]> {
  const sessions: ServerHttp2Session[] = [];
  const server = createServer({ settings: { maxHeaderListSize: LIST_BYTES } })
    .on('session', (session) => sessions.push(session))
    .on('stream', (stream: ServerHttp2Stream) =>
      stream
        .on('error', () => {})
        .on('end', () => whole(stream))
        .resume(),
    );
  await once(server.listen(rig.ports.tls, HOST), 'listening');
  rig.cleanups.push(() => {
    for (const session of sessions) session.destroy();
    return new Promise((resolve) => server.close(resolve));
  });
  return sessions;
}

async function streams(count: number, rig: Rig): Promise<Outcome> {
  const held: ServerHttp2Stream[] = [];
  const sessions = await serveHttp2(rig, (stream) => held.push(stream) === count && held.forEach(answer));
  const outcomes = await Promise.all(times(count, () => send(rig.ports.http, '/h2')));
  return `${tally(outcomes)} on ${sessions.length}`;
}

async function largeHead(size: number, rig: Rig): Promise<Outcome> {
  const sessions = await serveHttp2(rig, answer);
  const outcomes: Outcome[] = [];
  for (const x of ['a', 'a'.repeat(size), 'a'])
    outcomes.push(await send(rig.ports.http, '/h2', { headers: { x } }));
  return `${outcomes[0]} ${outcomes[2]} on ${sessions.length}`;
}

async function idleConnections(count: number, rig: Rig): Promise<Outcome> {
  const { server } = rig.service;
  rig.cleanups.push(() => (server.closeAllConnections(), untilQuiet(rig)));
  const held: ServerResponse[] = [];
  rig.service.answer = (_, response) => held.push(response) === count && held.forEach((one) => one.end());
  const outcomes = await Promise.all(times(count, () => send(rig.ports.http, '/pooled')));
  await untilQuiet(rig);
  return `${tally(outcomes)}, kept ${await promisify(server.getConnections).call(server)}`;
}

async function copies(count: number, rig: Rig): Promise<Outcome> {
  rig.service.answer = () => {};
  rig.cleanups.push(() => (rig.service.server.closeAllConnections(), untilQuiet(rig)));
  const outcomes = await flood(count, (_, agent) => send(rig.ports.http, '/mirrored', { agent }));
  await untilQuiet(rig);
  return `${outcomes}, copied ${rig.service.whole}`;
}

async function copyBehind(size: number, { ports, service }: Rig): Promise<Outcome> {
  service.deaf = true;
  const arrival = once(service.server, 'request');
  const outcome = await send(ports.http, '/mirrored', {
    body: padded('', size > MIB ? size + SOCKET_BYTES : size),
  });
  const [copy, response] = (await arrival) as [IncomingMessage, ServerResponse];
  await new Promise((resolve) =>
    copy
      .on('error', () => {})
      .on('close', resolve)
      .resume(),
  );
  response.end();
  return `${outcome} ${copy.complete ? 'copied' : 'dropped'}`;
}

function dead(count: number, port: number) {
  const name = `dead-${count}`;
  const [service, slice] = backend(name, port);
  const endpoints = times(count, (i) => ({ addresses: [`127.1.${i >> 7}.${(i & 127) + 1}`] }));
  return [service!, { ...slice, endpoints }, route(name, name)];
}

const list = {
  row: 'http.md: Head or trailers for',
  limit: 'SETTINGS_MAX_HEADER_LIST_SIZE',
  size: LIST_BYTES,
};
const crowded = { reachesBackend: true, withinMs: 8000, bystanderMs: 3000 } as const;

export const backends: Area = {
  name: 'backends',
  manifests: (ports) => [
    overHttp2('h2', ports.tls),
    backend('service', ports.service),
    route('pooled', 'service'),
    route('mirrored', 'backend', {
      filters: [{ type: 'RequestMirror', requestMirror: { backendRef: { name: 'service', port: 80 } } }],
    }),
    composed('digits', { calls: [call('a')], response: 'calls.a.body.n' }),
    DEAD_ENDPOINTS.map((count) => dead(count, ports.tcp)),
  ],
  trials: [
    {
      ...list,
      what: 'a head for an HTTP/2 backend',
      at: false,
      above: /^200 200 on 2$/,
      farSize: 60_000,
      attempt: largeHead,
    },
    {
      ...list,
      what: 'trailers for an HTTP/2 backend',
      above: /^431/,
      farSize: 60_000,
      async attempt(size, rig) {
        await serveHttp2(rig, answer);
        const start = 'POST /h2 HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\n1\r\na\r\n0\r\n';
        return sendRaw(rig.ports.http, `${start}x: ${'a'.repeat(size - FIELD_BYTES)}\r\n\r\n`);
      },
    },
    {
      ...crowded,
      row: 'http.md: Streams on one backend',
      limit: '256',
      what: 'streams to a backend',
      at: /^200 x256 on 1$/,
      above: /^200 x257 on 2$/,
      far: /^200 x2048 on 8$/,
      farSize: 2048,
      attempt: streams,
    },
    {
      ...crowded,
      row: 'http.md: Idle HTTP/1 connections',
      limit: '1,024',
      what: 'idle backend connections',
      at: false,
      above: /^200 x\d+, kept 1024$/,
      farSize: 2500,
      attempt: idleConnections,
    },
    {
      ...crowded,
      row: 'http.md: Mirror',
      limit: '256 copies',
      what: 'copies to a mirror that never answers',
      at: false,
      above: /^200 x\d+, copied 256$/,
      farSize: 5000,
      attempt: copies,
    },
    {
      row: 'http.md: Mirror',
      limit: '1 MiB',
      what: 'a body for a mirror that does not read',
      at: /^200 copied/,
      above: /^200 dropped/,
      farSize: 320 * MIB,
      reachesBackend: true,
      withinMs: 5000,
      attempt: copyBehind,
    },
    {
      row: 'composition.md: Digits of an integer',
      limit: '400',
      what: "an integer's digits",
      at: /^200 exact/,
      above: /^\d+ inexact/,
      farSize: 500_000,
      reachesBackend: true,
      attempt(count, rig) {
        const digits = '7'.repeat(count);
        rig.backend.answer = (_, response) => json(response, `{"n":${digits}}`);
        return send(rig.ports.http, '/digits', {
          describe: (_, text) => (text === digits ? 'exact' : 'inexact'),
        });
      },
    },
    {
      row: 'http.md: Tries besides',
      also: ['backends.md: Endpoints tried'],
      limit: '8',
      what: 'endpoints that refuse connections',
      at: /^502 tries 8$/,
      above: /^502 tries 8$/,
      async attempt(count, { ports, proxy }) {
        const [status] = (await send(ports.http, `/dead-${count}`)).split(' ');
        const record = await until(() => /^.*"\/dead-.*\n/m.exec(proxy.program.stdout)?.[0]);
        return `${status} tries ${JSON.parse(record).attempts}`;
      },
    },
  ],
};
