import { once } from 'node:events';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { createServer, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { freePorts, waitFor } from '../../../hack/tools/process.ts';
import type { ApiServer } from '../../../hack/tools/testing/api-server.ts';
import { startRedis } from '../../../dataplane/redis/testing/index.ts';
import { expectFleetScraped } from '../../telemetry/testing/scrape-fleet.ts';
import { gateway, route } from '../../testing/manifests.ts';
import { startSluice, type Program } from '../../testing/sluice.ts';
import { controllerKubeconfig, createSpace, localService, type Space } from '../testing/cluster.ts';
import { LIMIT, POLICIES, bearer, consumer } from '../testing/orders-api.ts';
import { credentialsFor } from '../testing/replica.ts';

const ALLOW_LOOPBACK = '--allow-loopback-backends';
const HOSTS = ['127.0.0.1', '127.0.0.2'];

async function adminUrl(program: Program): Promise<string> {
  return `http://127.0.0.1:${(await program.prints(/"adminPort":(\d+)/, 'stdout'))[1]}`;
}

/** Real processes, with the rights that the chart gives. The tests are steps, and run in order. */
export function mainJob(server: ApiServer): void {
  const cleanups: (() => unknown)[] = [];
  const waiting: ServerResponse[] = [];
  let reached = 0;
  let space: Space;
  let port: number;
  let backendPort: number;
  let startController: (...flags: string[]) => Program;
  let controller: Program;
  let proxies: Program[];

  function start(args: string[], env?: NodeJS.ProcessEnv): Program {
    const program = startSluice([...args, '--admin=127.0.0.1:0'], { env });
    cleanups.push(() => program.stop('SIGKILL'));
    return program;
  }

  async function get(proxy: number, path: string, headers: Record<string, string> = {}) {
    const response = await fetch(`http://${HOSTS[proxy % 2]}:${port}${path}`, { headers });
    return { status: response.status, body: await response.text() };
  }

  const onBoth = (path: string, headers?: Record<string, string>) =>
    Promise.all([0, 1].map(async (proxy) => (await get(proxy, path, headers)).status));

  function routeTo(name: string, version = 'v1') {
    const filters = [
      {
        type: 'RequestHeaderModifier',
        requestHeaderModifier: { set: [{ name: 'x-version', value: version }] },
      },
    ];
    return route(name, 'app', { backendRefs: [{ name: 'app', port: backendPort }], filters });
  }

  beforeAll(async () => {
    space = await createSpace(server);
    const { namespace } = space;
    const redis = await startRedis({ password: 'redis-password' });
    const backend = createServer(({ url, headers }, response) => {
      reached++;
      if (url === '/open/slow') waiting.push(response);
      else response.end(`${headers['x-user-id'] ?? 'nobody'} ${headers['x-version']}`);
    });
    await once(backend.listen(0, '127.0.0.1'), 'listening');
    const folder = await mkdtemp(join(tmpdir(), 'sluice-main-job-'));
    cleanups.push(
      redis.stop,
      () => backend.close().closeAllConnections(),
      () => rm(folder, { recursive: true }),
    );
    backendPort = (backend.address() as AddressInfo).port;
    const [listenerPort, streamPort] = await freePorts(2);
    port = listenerPort;

    await space.apply(gateway(port), localService('app', backendPort), routeTo('orders'), routeTo('open'));
    await space.apply(consumer('old-key', 'new-key'), POLICIES);

    const kubeconfig = await controllerKubeconfig(server, namespace, `watchNamespaces={${namespace}}`);
    const scope = [
      `--kubeconfig=${kubeconfig}`,
      `--namespace=${namespace}`,
      `--watch-namespace=${namespace}`,
    ];
    startController = (...flags) =>
      start(['controller', ...scope, `--listen=127.0.0.1:${streamPort}`, '--no-provision', ...flags], {
        SLUICE_REDIS_URL: `redis://127.0.0.1:${redis.port}`,
        SLUICE_REDIS_PASSWORD: 'redis-password',
      });

    const proxy = [
      'proxy',
      `--gateway=${namespace}/edge`,
      `--controller=https://127.0.0.1:${streamPort}`,
      '--linger=1s',
      ALLOW_LOOPBACK,
    ];
    const early = start([
      ...proxy,
      `--address=${HOSTS[0]}`,
      `--kubeconfig=${server.kubeconfig}`,
      `--controller-namespace=${namespace}`,
    ]);
    expect((await fetch(`${await adminUrl(early)}/readyz`)).status).toBe(503);

    controller = startController(ALLOW_LOOPBACK);
    await controller.prints(/became the leader/, 'stdout');
    const { token, ca } = await credentialsFor(space);
    await Promise.all([writeFile(join(folder, 'token'), token), writeFile(join(folder, 'ca'), ca)]);
    proxies = [
      early,
      start([...proxy, `--address=${HOSTS[1]}`, `--token-file=${folder}/token`, `--ca-file=${folder}/ca`]),
    ];
    for (const program of [controller, ...proxies]) {
      const url = await adminUrl(program);
      await waitFor('readiness', async () => (await fetch(`${url}/readyz`)).ok);
    }
  });

  afterAll(async () => {
    for (const cleanup of cleanups.toReversed()) await cleanup();
  });

  test('refuse with 401 and 403 before the backend, and pass on the identity', async () => {
    expect(await onBoth('/orders')).toEqual([401, 401]);
    expect(await onBoth('/orders', await bearer('ann', 'profile'))).toEqual([403, 403]);
    expect(reached).toBe(0);
    const headers = { ...(await bearer('ann', 'orders:read')), 'x-user-id': 'forged' };
    for (const proxy of [0, 1])
      expect(await get(proxy, '/orders', headers)).toEqual({ status: 200, body: 'ann v1' });
  });

  test('admit exactly the limit between them', async () => {
    const headers = await bearer('bob', 'orders:read');
    const before = reached;
    const replies = await Promise.all(
      Array.from({ length: 80 }, (_, proxy) => get(proxy, '/orders', headers)),
    );
    const counts = Object.groupBy(replies, ({ status }) => status);
    expect([counts[200]?.length, counts[429]?.length]).toEqual([LIMIT, 80 - LIMIT]);
    expect(reached - before).toBe(LIMIT);
  });

  test('give every object a true status', async () => {
    for (const [kind, name, conditions] of [
      ['GatewayClass', 'sluice', { Accepted: 'True', SupportedVersion: 'True' }],
      ['Gateway', 'edge', { Accepted: 'True', Programmed: 'True', ResolvedRefs: 'True' }],
      ['HTTPRoute', 'orders', { Accepted: 'True', ResolvedRefs: 'True' }],
      ['HTTPRoute', 'open', { Accepted: 'True', ResolvedRefs: 'True' }],
      ['AuthPolicy', 'orders', { Accepted: 'True', Ready: 'True' }],
      ['RateLimitPolicy', 'orders', { Accepted: 'True', Ready: 'True' }],
      ['Consumer', 'acme', { Ready: 'True' }],
    ] as const) {
      await expect.poll(() => space.conditions(kind, name), { message: kind }).toMatchObject(conditions);
    }
    await expect
      .poll(async () => (await space.get('Gateway', 'edge')).status)
      .toMatchObject({ addresses: HOSTS.map((value) => ({ value })), listeners: [{ attachedRoutes: 2 }] });
  });

  test('are scraped by Prometheus, which can draw the dashboard', async () => {
    const urls = await Promise.all([controller, ...proxies].map(adminUrl));
    await expectFleetScraped(urls, () =>
      Promise.all([onBoth('/orders'), onBoth('/orders', { 'x-api-key': 'old-key' })]),
    );
  });

  test('both stop taking a key that is revoked', async () => {
    expect(await onBoth('/orders', { 'x-api-key': 'old-key' })).toEqual([200, 200]);
    await space.apply(consumer('new-key'));
    await expect.poll(() => onBoth('/orders', { 'x-api-key': 'old-key' })).toEqual([401, 401]);
    expect(await onBoth('/orders', { 'x-api-key': 'new-key' })).toEqual([200, 200]);
  });

  test('fail no request through edits, the death of the controller and its return', async () => {
    const headers = { 'x-api-key': 'new-key' };
    const failures: unknown[] = [];
    const latest: string[] = [];
    let served = 0;
    let loading = true;
    const load = [0, 1, 2, 3].map(async (client) => {
      while (loading) {
        const reply = await get(client, '/orders', headers).catch((error) => ({
          status: 0,
          body: String(error.cause),
        }));
        if (reply.status === 200) served++;
        else failures.push(reply);
        latest[client] = reply.body;
      }
    });
    const everyClientSees = (body: string) => expect.poll(() => latest).toEqual([body, body, body, body]);
    try {
      for (let edit = 2; edit <= 10; edit++) {
        await space.apply(routeTo('orders', `v${edit}`));
        await everyClientSees(`acme v${edit}`);
      }

      await controller.stop('SIGKILL');
      await space.apply(routeTo('orders', 'v11'));
      const before = served;
      await expect.poll(() => served).toBeGreaterThan(before + 200);
      await everyClientSees('acme v10');
      expect(await onBoth('/orders')).toEqual([401, 401]);
      expect((await fetch(`${await adminUrl(proxies[0])}/readyz`)).status).toBe(200);

      controller = startController(ALLOW_LOOPBACK);
      await everyClientSees('acme v11');
    } finally {
      loading = false;
      await Promise.all(load);
    }
    expect(failures).toEqual([]);
  });

  test('stop gracefully, having logged no secret', async () => {
    const slow = get(1, '/open/slow');
    await expect.poll(() => waiting.length).toBe(1);
    const admin = await adminUrl(proxies[1]);
    const exited = proxies[1].stop();
    await expect.poll(async () => (await fetch(`${admin}/readyz`)).status).toBe(503);
    await expect
      .poll(() =>
        get(1, '/open').then(
          () => 'accepting',
          () => 'closed',
        ),
      )
      .toBe('closed');
    waiting[0].end('finished');
    expect(await slow).toEqual({ status: 200, body: 'finished' });
    expect(await exited).toBe(0);

    expect(await controller.stop()).toBe(0);
    expect((await space.get('Lease', 'sluice-leader')).spec).toMatchObject({ holderIdentity: '' });
    for (const { stdout, stderr } of [controller, ...proxies]) {
      expect(stdout + stderr).not.toMatch(/redis-password|PRIVATE KEY|eyJ|new-key/);
    }
  });

  test('refuse a loopback backend unless the controller is told to allow it', async () => {
    controller = startController();
    await expect
      .poll(async () => (await space.conditions('HTTPRoute', 'open')).ResolvedRefs)
      .toMatch(/^False/);
    await expect.poll(async () => (await get(0, '/open')).status).toBe(500);
  });
}
