import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pino } from 'pino';
import { expect } from 'vitest';
import { Compilation } from '../../../controller/sources/files/compilation.ts';
import { readFiles } from '../../../controller/sources/files/reader.ts';
import { scan } from '../../../controller/sources/files/scan.ts';
import { changesBetween, takeSnapshot } from '../../../controller/sources/files/snapshot.ts';
import { DataPlane } from '../../../dataplane/runtime/data-plane.ts';
import { freePort, send, startBackend, stopWithTest } from '../../../dataplane/testing/net.ts';
import { backend, gateway, policy, route, toYaml } from '../../testing/manifests.ts';
import { scrapeOf } from '../../../dataplane/testing/metrics.ts';

export const ON_GATEWAY = {
  targetRefs: [{ group: 'gateway.networking.k8s.io', kind: 'Gateway', name: 'edge' }],
};

/** An AuthPolicy on the route `orders`, unless `spec` has other targetRefs. */
export function authPolicy(spec, name = 'orders') {
  return { ...policy('AuthPolicy', 'orders', spec), metadata: { name } };
}

export function consumer(name, spec, metadata = {}) {
  const apiVersion = 'gateway.sluice.dev/v1alpha1';
  return { apiVersion, kind: 'Consumer', metadata: { name, labels: { api: 'orders' }, ...metadata }, spec };
}

export function secret(name, stringData) {
  return { apiVersion: 'v1', kind: 'Secret', metadata: { name }, stringData };
}

export function configMap(name, data) {
  return { apiVersion: 'v1', kind: 'ConfigMap', metadata: { name }, data };
}

export const ORDERS = { consumerSelector: { matchLabels: { api: 'orders' } } };

export const bearer = (token) => ({ authorization: `Bearer ${token}` });

/**
 * Manifests, through the real reader and compiler, served by a real proxy in this process. It adds the
 * Gateway `edge`, a backend, the route `orders` for every path, and the route `open` for `/open`.
 */
export async function startSite(
  manifests,
  { redis, port, gatewaySpec, scheme = 'http', faulty = false, handler } = {},
) {
  port ??= await freePort();
  const upstream = await startBackend(handler);
  const logs = [];
  const log = pino({ base: undefined }, { write: (line) => logs.push(JSON.parse(line)) });
  const dataPlane = new DataPlane({ address: '127.0.0.1', inCluster: false, log });
  const compilation = new Compilation(redis && { url: redis.url, timeoutMs: 2000 });
  const folder = mkdtempSync(join(tmpdir(), 'sluice-auth-'));
  stopWithTest(async () => {
    await dataPlane.shutdown({ lingerMs: 0, drainMs: 0 });
    rmSync(folder, { recursive: true });
  });
  const fixed = [
    gateway(port, gatewaySpec),
    backend('app', upstream.port),
    route('orders', 'app', { matches: [{ path: { value: '/' } }] }),
    route('open', 'app'),
  ];
  let snapshot;

  async function write(next) {
    writeFileSync(join(folder, 'site.yaml'), toYaml([...fixed, next]));
    const before = snapshot;
    snapshot = takeSnapshot(await readFiles(await scan([folder])));
    compilation.apply(changesBetween(before, snapshot));
    compilation.setGatewayState('default/edge', { addresses: [{ type: 'IPAddress', value: '127.0.0.1' }] });
    const problems = compilation.problems(snapshot);
    if (!faulty) expect(problems).toEqual([]);
    await dataPlane.replace('default/edge', [...compilation.configs.get('default/edge').values()]);
    return problems;
  }

  const url = `${scheme}://127.0.0.1:${port}`;
  const ask = (headers = {}, options = {}) => send(url, { path: '/orders', headers, ...options });

  return {
    url,
    port,
    logs,
    upstream,
    write,
    ask,
    problems: await write(manifests),
    metrics: () => scrapeOf(dataPlane.metrics),
  };
}

/** Gives the request as the backend saw it. */
export async function expectAdmitted(site, headers, options) {
  const reply = await site.ask(headers, options);
  expect(reply.status, reply.text).toBe(200);
  return reply.json;
}

/** Also asserts that the backend saw nothing. */
export async function expectRefused(site, status, headers, options) {
  const seen = site.upstream.requests.length;
  const reply = await site.ask(headers, options);
  expect(reply.status, reply.text).toBe(status);
  expect(site.upstream.requests).toHaveLength(seen);
  return reply;
}
