import { connect } from 'node:net';
import { pino } from 'pino';
import { expect } from 'vitest';
import { object, ourClass, World } from '../../controller/compile/testing/world.ts';
import { DataPlane } from '../../dataplane/runtime/data-plane.ts';
import { freePort, scrapeOf, send, startBackend } from '../../dataplane/testing/index.ts';
import { stopWithTest } from '../../dataplane/testing/net.ts';
import { backend, gateway, policy, route } from '../testing/manifests.ts';

export const FRESH = { 'cache-control': 'max-age=60' };

/** A reply that is 40 s past its freshness as it arrives, so that no test waits for time to pass. */
export function stale(directives = '', headers = {}) {
  return { 'cache-control': `max-age=60, ${directives}`, age: '100', ...headers };
}

/** A backend whose body is the number of its request, with the status and headers that were last set. */
export async function startOrigin(headers = FRESH) {
  const origin = { status: 200, headers, handler: undefined, held: [] };
  const server = await startBackend((request, response) => {
    const text = String(server.requests.length);
    const answer = () => response.writeHead(origin.status, origin.headers).end(text);
    if (origin.handler) origin.handler(request, response, answer);
    else answer();
  });
  return Object.assign(origin, server, {
    /** From now on, requests wait in `held` until the test answers them. */
    hold: () => (origin.handler = (_request, response, answer) => origin.held.push({ response, answer })),
    holds: (count) => expect.poll(() => origin.held.length).toBe(count),
  });
}

export function withParameters(port, spec) {
  const parametersRef = { group: 'gateway.sluice.dev', kind: 'GatewayParameters', name: 'edge' };
  return [
    gateway(port, { infrastructure: { parametersRef } }),
    { kind: 'GatewayParameters', metadata: { name: 'edge' }, spec },
  ];
}

/** The compiler and a proxy in this process, with a CachePolicy on the route `/shop`. */
export async function startSite({ headers = FRESH, spec = {}, objects = () => [], redis = undefined } = {}) {
  const origin = await startOrigin(headers);
  const port = await freePort();
  const world = new World([ourClass]);
  const dataPlane = new DataPlane({
    address: '127.0.0.1',
    inCluster: false,
    accessLog: false,
    log: pino({}, { write() {} }),
  });
  stopWithTest(() => dataPlane.shutdown({ lingerMs: 0, drainMs: 0 }));

  async function apply(...manifests) {
    for (const { kind, metadata, apiVersion: _, ...body } of manifests.flat(Infinity))
      world.put(object(`${kind} ${metadata.name}`, { metadata, ...body }));
    expect([...world.reports.values()].flatMap(({ problems }) => problems)).toEqual([]);
    const resources = [...world.configs.get('default/edge').values()];
    await dataPlane.replace(
      'default/edge',
      resources.map((each) =>
        redis && each.type === 'settings' ? { ...each, redis: { url: redis } } : each,
      ),
    );
  }
  await apply(
    gateway(port),
    backend('app', origin.port),
    route('shop', 'app'),
    policy('CachePolicy', 'shop', spec),
    objects(port),
  );

  const url = `http://127.0.0.1:${port}`;
  async function get(headers = {}, path = '/shop', options = {}) {
    const reply = await send(url, { path, headers, ...options });
    return { ...reply, cache: reply.headers['cache-status']?.replace(/^sluice; |; ttl=.*/g, '') };
  }
  async function metric(name, label = '') {
    const lines = (await scrapeOf(dataPlane.metrics)).split('\n');
    const line = lines.find((each) => each.startsWith(`sluice_cache_${name}{`) && each.includes(label));
    return Number(line?.split(' ').at(-1));
  }
  const text = async (...request) => (await get(...request)).text;

  /** Sends requests at once, and returns when the proxy has taken them all in. */
  async function burst(count, headersOf = () => ({}), options = {}) {
    const arrived = [];
    const replies = Array.from({ length: count }, (_, index) => {
      const written = Promise.withResolvers();
      arrived.push(written.promise);
      const createConnection = () => connect(port, '127.0.0.1', written.resolve);
      return get(headersOf(index), '/shop', { agent: undefined, createConnection, ...options });
    });
    for (const reply of replies) reply.catch(() => {});
    await Promise.all(arrived);
    // The proxy shares this event loop, so it has read them by the time that it answers a later connection.
    await get({}, '/unrouted');
    await get({}, '/unrouted');
    return replies;
  }
  return { origin, port, url, dataPlane, world, apply, get, text, burst, metric };
}
