import { once } from 'node:events';
import { connect } from 'node:net';
import { expect } from 'vitest';
import { createLogger } from '../../common/ops/log.ts';
import { object, ourClass, World } from '../../controller/compile/testing/world.ts';
import { DataPlane } from '../../dataplane/runtime/data-plane.ts';
import { freePort, send, startBackend } from '../../dataplane/testing/index.ts';
import { stopWithTest } from '../../dataplane/testing/net.ts';
import { backend, gateway, policy, route } from '../testing/manifests.ts';

export function onGateway(name, spec, sectionName = undefined) {
  const target = { group: 'gateway.networking.k8s.io', kind: 'Gateway', name: 'edge' };
  return policy('HTTPPolicy', name, {
    targetRefs: [{ ...target, ...(sectionName && { sectionName }) }],
    ...spec,
  });
}

export const onShop = (spec) => policy('HTTPPolicy', 'shop', spec);

/** A `request` or a `response` that sets fixed values. */
export const sets = (values) => ({
  headers: { set: Object.entries(values).map(([name, value]) => ({ name, value })) },
});

/** The same, with expressions. */
export const computes = (values) => ({
  headers: { set: Object.entries(values).map(([name, expression]) => ({ name, expression })) },
});

/** The route `/shop` wants the key `test` in X-Pass. */
export const KEYED = [
  policy('AuthPolicy', 'shop', {
    authentication: [
      { name: 'keys', apiKey: { header: 'X-Pass', consumerSelector: { matchLabels: { a: 'b' } } } },
    ],
  }),
  {
    kind: 'Consumer',
    metadata: { name: 'acme', labels: { a: 'b' } },
    spec: {
      tier: 'gold',
      apiKeys: [{ sha256: '9f86d081884c7d659a2feaa0c55ad015a3bf4f1b2b0b822cd15d6c15b0f00a08' }],
    },
  },
];

export function compile(...manifests) {
  const world = new World([ourClass]);
  for (const { kind, metadata, apiVersion: _, ...body } of manifests.flat(Infinity))
    world.put(object(`${kind} ${metadata.name}`, { metadata, ...body }));
  return world;
}

/** The compiler and a proxy in this process, with the route `/shop`. Later objects replace earlier ones. */
export async function startSite(objects, { handler = undefined, faulty = false } = {}) {
  const origin = await startBackend(handler);
  const port = await freePort();
  const logs = [];
  const write = (text) =>
    logs.push(
      ...String(text)
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line)),
    );
  const dataPlane = new DataPlane({ address: '127.0.0.1', inCluster: false, log: createLogger({ write }) });
  stopWithTest(() => dataPlane.shutdown({ lingerMs: 0, drainMs: 0 }));

  async function apply(more) {
    const own = typeof more === 'function' ? more(port) : more;
    const world = compile(gateway(port), backend('app', origin.port), route('shop', 'app'), own);
    if (!faulty) expect([...world.reports.values()].flatMap(({ problems }) => problems)).toEqual([]);
    // As the config stream would bring them.
    const resources = JSON.parse(JSON.stringify([...world.configs.get('default/edge').values()]));
    await dataPlane.replace('default/edge', resources);
  }
  await apply(objects);

  const url = `http://127.0.0.1:${port}`;
  return {
    origin,
    port,
    url,
    apply,
    get: (path = '/shop', headers = {}, options = {}) => send(url, { path, headers, ...options }),
    /** All that comes back until the gateway closes the connection. */
    async raw(text) {
      const socket = connect(port, '127.0.0.1');
      await once(socket, 'connect');
      socket.write(text);
      return Buffer.concat(await socket.toArray()).toString();
    },
    async record(index = 0) {
      const records = () => logs.filter(({ msg }) => msg === 'request');
      await expect.poll(() => records().length).toBeGreaterThan(index);
      return records()[index];
    },
  };
}
