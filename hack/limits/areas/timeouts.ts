import { once } from 'node:events';
import type { ServerResponse } from 'node:http';
import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { route } from '../../../e2e/testing/manifests.ts';
import { type Answer, json } from '../backend.ts';
import { closing, HOST, send } from '../client.ts';
import { Issuer } from '../issuer.ts';
import { guarded, overHttp2 } from '../objects.ts';
import type { Rig } from '../rig.ts';
import { after, sideBySide, type Timeout } from '../side-by-side.ts';
import type { Area } from '../trial.ts';
import { traced } from './telemetry.ts';

const issuer = new Issuer();
/** By path, for both of the rig's servers. */
const answers = new Map<string, Answer>();
const next = (path: string) =>
  new Promise<ServerResponse>((resolve) => answers.set(path, (_, response) => resolve(response)));

async function secondFetch(path: string, ms: number, rig: Rig, begin: (first: ServerResponse) => void) {
  const arrival = next(path);
  void send(rig.ports.http, path);
  const first = await arrival;
  const second = next(path);
  const caller = send(rig.ports.http, path);
  begin(first);
  const outcome = await after(ms, rig, second);
  for (const response of [first, await second]) response.end();
  return `${outcome} ${await caller}`;
}

const unknownKey = ({ ports }: Rig, path: string) =>
  send(ports.http, path, { headers: { authorization: `Bearer ${issuer.token({ iss: 'a' }, 'unknown')}` } });

/** Sends tokens of an unknown key until one causes a fetch. */
async function causeFetch(rig: Rig, path: string): Promise<ServerResponse> {
  const arrival = next(path);
  for (;;) {
    void unknownKey(rig, path);
    const response = await Promise.race([arrival, sleep(50)]);
    if (response) return response;
  }
}

const TIMEOUTS: Timeout[] = [
  {
    row: 'http.md: Connecting to an endpoint',
    limit: '5 s',
    what: 'an HTTP/2 endpoint that never greets',
    above: /^502/,
    async wait(rig) {
      const server = createServer((socket) => socket.on('error', () => {}).resume());
      await once(server.listen(rig.ports.tls, HOST), 'listening');
      return after(5000, rig, send(rig.ports.http, '/mute')).finally(() => server.close());
    },
  },
  {
    row: "caching.md: Waiting for another's",
    limit: '5 s',
    what: "the wait for another's fetch",
    above: /^timely 200/,
    wait: (rig) => secondFetch('/cached/silent', 5000, rig, () => {}),
  },
  {
    row: "caching.md: Waiting for another's",
    limit: '500 ms',
    what: 'that wait, after a head with no length',
    above: /^timely 200/,
    wait: (rig) =>
      secondFetch('/cached/begun', 500, rig, (first) =>
        first.writeHead(200, { 'cache-control': 'max-age=60' }).write('a'),
      ),
  },
  {
    row: 'auth/limits.md: Key fetches caused',
    limit: '5 seconds',
    what: 'key fetches that tokens cause',
    above: /^timely/,
    async wait(rig) {
      json(await causeFetch(rig, '/keys'), issuer.keySet);
      return after(
        5000,
        rig,
        causeFetch(rig, '/keys').then((response) => json(response, issuer.keySet)),
      );
    },
  },
  {
    row: 'auth/limits.md: Key fetches in the background',
    limit: '10 seconds',
    what: 'the key fetch after a failure',
    above: /^timely/,
    async wait(rig) {
      (await causeFetch(rig, '/failing')).writeHead(500).end();
      return after(
        10_000,
        rig,
        next('/failing').then((response) => void response.end()),
      );
    },
  },
  {
    row: 'tracing.md: One export',
    also: ['tracing.md: Export'],
    limit: '5 s',
    what: 'an export, a second after its span, to a collector that hangs',
    above: /^timely closed$/,
    async wait(rig) {
      const arrival = next('/v1/traces');
      await send(rig.ports.tight, '/');
      const first = await after(1000, rig, arrival);
      return `${first} ${await after(5000, rig, closing((await arrival).socket!))}`;
    },
  },
  {
    row: 'status.md: retry.backoff',
    limit: '25 ms',
    what: 'the default backoff',
    above: /^timely 200/,
    async wait(rig) {
      const caller = send(rig.ports.http, '/retried');
      (await next('/retried')).writeHead(503).end();
      const outcome = await after(
        25,
        rig,
        next('/retried').then((response) => void response.end()),
      );
      return `${outcome} ${await caller}`;
    },
  },
  {
    // A timer that is set beyond its range fires at once.
    row: "status.md: A route's timeout",
    limit: '24.8 days',
    what: 'a timeout of eleven years',
    above: /^200/,
    wait(rig) {
      answers.set('/patient', (_, response) => setTimeout(() => response.end(), 1000));
      return send(rig.ports.http, '/patient');
    },
  },
];

export const timeouts: Area = {
  name: 'timeouts',
  manifests: (ports) => [
    overHttp2('mute', ports.tls),
    guarded('CachePolicy', 'cached', {}),
    ['keys', 'failing'].map((name) =>
      guarded('AuthPolicy', name, {
        authentication: [
          {
            name,
            jwt: { issuer: 'a', audiences: ['a'], jwks: { uri: `http://${HOST}:${ports.service}/${name}` } },
          },
        ],
      }),
    ),
    traced(ports, ports.service),
    route('retried', 'backend', { retry: { attempts: 1, codes: [503] } }),
    route('patient', 'backend', { timeouts: { request: '99999h' } }),
  ],
  setUp(rig) {
    for (const server of [rig.backend, rig.service])
      server.usualAnswer = (request, response) =>
        (answers.get(request.url!) ?? (() => response.end()))(request, response);
  },
  trials: sideBySide(TIMEOUTS, 13_000),
};
