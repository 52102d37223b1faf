import { expect, onTestFinished, test } from 'vitest';
import { freePort, send } from '../../dataplane/testing/index.ts';
import { a, srv, startDns } from '../../dataplane/upstream/testing/dns.ts';
import { eventually, startApps } from '../../dataplane/upstream/testing/fleet.ts';
import { backend, gateway, policy, route } from '../testing/manifests.ts';
import { runSluice } from '../testing/sluice.ts';

test('from files, traffic moves from the local zone to another, and then to a backend found by SRV', async () => {
  const [near, far, remote] = await startApps(3);
  const port = await freePort();
  const dns = await startDns({
    'orders.test': [srv('node.test', remote.port)],
    'node.test': [a('127.0.0.1')],
  });
  const slice = (app, zone) => {
    const [, plain] = backend('orders', app.port);
    return {
      ...plain,
      metadata: { ...plain.metadata, name: zone },
      endpoints: [{ addresses: ['127.0.0.1'], zone }],
    };
  };
  const on = (name, spec) =>
    policy('BackendPolicy', name, { targetRefs: [{ group: '', kind: 'Service', name }], ...spec });
  const manifests = (interval) => [
    gateway(port),
    route('orders', 'orders'),
    [backend('orders', 1)[0], slice(near, 'a'), slice(far, 'b'), backend('remote', 1)[0]],
    on('orders', {
      zonePreference: {},
      healthCheck: { http: { path: '/healthz' }, interval },
      failover: { backendRef: { name: 'remote' } },
    }),
    on('remote', { discovery: { srv: { name: 'orders.test.' }, nameservers: dns.nameservers } }),
  ];
  const running = await runSluice(manifests('100ms'), { env: { SLUICE_ZONE: 'a' } });
  onTestFinished(() => running.stop());
  const server = async () => Number((await send(`http://127.0.0.1:${port}/orders`)).text);

  expect([await server(), await server(), await server()]).toEqual([near.port, near.port, near.port]);
  near.health = 503;
  await eventually(server).toBe(far.port);
  await far.stop();
  expect(await server()).toBe(remote.port);
  await eventually(running.metrics).toMatch(/sluice_backend_endpoints\{.*orders:80.*"unhealthy"\} 2/);

  expect(await running.write(manifests('soon'))).toContain('spec.healthCheck.interval');
  expect(await server()).toBe(remote.port);
});
