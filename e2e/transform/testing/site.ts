import { once } from 'node:events';
import { request } from 'node:http';
import { pino } from 'pino';
import { expect } from 'vitest';
import { object, ourClass, World } from '../../../controller/compile/testing/world.ts';
import { DataPlane } from '../../../dataplane/runtime/data-plane.ts';
import { freePort, send, startBackend } from '../../../dataplane/testing/index.ts';
import { stopWithTest } from '../../../dataplane/testing/net.ts';
import { backend, gateway, policy, route } from '../../testing/manifests.ts';

export const JSON_TYPE = { 'content-type': 'application/json' };

/** A TransformPolicy on the route `shop`, which takes every path. `objects` may replace that route. */
export function compileSite(spec, objects = [], port = 8080, backendPort = 3000) {
  const world = new World([ourClass]);
  const manifests = [
    gateway(port),
    backend('app', backendPort),
    route('shop', 'app', { matches: [{ path: { value: '/' } }] }),
    policy('TransformPolicy', 'shop', spec),
    objects,
  ];
  for (const { kind, metadata, apiVersion: _, ...body } of manifests.flat(Infinity))
    world.put(object(`${kind} ${metadata.name}`, { metadata, ...body }));
  return { world, problems: [...world.reports.values()].flatMap(({ problems }) => problems) };
}

/** The compiler and a proxy in this process. */
export async function startSite(backendPort, spec, objects = []) {
  const port = await freePort();
  const { world, problems } = compileSite(spec, objects, port, backendPort);
  expect(problems).toEqual([]);
  const log = pino({ level: 'error' });
  const dataPlane = new DataPlane({ address: '127.0.0.1', inCluster: false, accessLog: false, log });
  stopWithTest(() => dataPlane.shutdown({ lingerMs: 0, drainMs: 0 }));
  // Through JSON, as a proxy in a cluster gets it.
  await dataPlane.replace(
    'default/edge',
    JSON.parse(JSON.stringify([...world.configs.get('default/edge').values()])),
  );

  const url = `http://127.0.0.1:${port}`;
  return {
    url,
    port,
    get: (path = '/', headers = {}, method = 'GET') => send(url, { path, headers, method }),
    post: (path, body, headers = {}, method = 'POST') =>
      send(url, {
        path,
        method,
        headers: { ...JSON_TYPE, ...headers },
        body: typeof body === 'string' || Buffer.isBuffer(body) ? body : JSON.stringify(body),
      }),
    /** Gives the reply as a stream, once its head has come. */
    async open(path, headers = {}, body = undefined) {
      const sent = request(url, { path, headers, agent: false, method: body ? 'POST' : 'GET' });
      stopWithTest(() => void sent.destroy());
      const [reply] = await once(sent.on('error', () => {}).end(body), 'response');
      return reply;
    },
  };
}

/** A backend that gives whatever reply was last set. */
export async function startOrigin(body = '{}', headers = JSON_TYPE) {
  const origin = { status: 200, headers, body };
  const server = await startBackend((_request, response) => {
    response.writeHead(origin.status, {
      'content-length': Buffer.byteLength(origin.body),
      ...origin.headers,
    });
    response.end(origin.body);
  });
  return Object.assign(origin, server);
}

export async function bytesOf(reply) {
  return Buffer.concat(await reply.toArray());
}

/** Waits until a producer has stopped counting up, and gives its count. */
export async function stalledAt(count) {
  const seen = [];
  await expect
    .poll(() => seen.push(count()) > 4 && seen.at(-1) > 0 && seen.at(-1) === seen.at(-4), {
      interval: 60,
      timeout: 20_000,
    })
    .toBe(true);
  return count();
}
