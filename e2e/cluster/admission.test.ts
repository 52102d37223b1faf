import { beforeAll, expect, it } from 'vitest';
import {
  addressOf,
  api,
  apply,
  controllers,
  eventually,
  helm,
  installExtras,
  kubectl,
  release,
  settled,
  SYSTEM,
  useCleanCluster,
} from './testing/cluster.ts';
import { shopExample, sluiceObject, targeting } from './testing/objects.ts';
import { send } from './testing/traffic.ts';

const CONFIGURATION =
  '/apis/admissionregistration.k8s.io/v1/validatingwebhookconfigurations/sluice-controller';
const WHY = /trustedProxies\[0\]: write a CIDR range/;
const mistake = sluiceObject('RateLimitPolicy', 'mistake', {
  targetRefs: targeting('Gateway', 'web'),
  limits: [{ name: 'all', requests: 10, window: '1s', by: ['source.address'] }],
});
const releaseBadDefaults = (flags: string) =>
  helm(
    `upgrade --install sluice charts/sluice --create-namespace --wait --set gatewayDefaults.trustedProxies={10.0.0.0/33} ${flags}`,
  );

async function expectGuardedTraffic(): Promise<void> {
  const url = `http://${await addressOf()}/orders`;
  await expect.poll(async () => (await send(url, { headers: { 'x-api-key': 'demo-key' } })).status).toBe(200);
  expect((await send(url)).status).toBe(401);
}

useCleanCluster();
beforeAll(installExtras);

it('fails a first install with bad defaults, says why, and recovers with good ones', async () => {
  await expect(releaseBadDefaults('--timeout=45s')).rejects.toThrow(WHY);
  await release();
  await settled(SYSTEM, 'sluice-controller');
});

it('admits the shop in any order, and refuses a mistake that would close it', async () => {
  const [namespaces, others] = [true, false].map((wanted) =>
    shopExample().filter(({ kind }) => (kind === 'Namespace') === wanted),
  );
  await apply({ apiVersion: 'v1', kind: 'Namespace', metadata: { name: 'shop' } }, ...namespaces);
  await eventually(() =>
    expect(kubectl('create --dry-run=server -f -', JSON.stringify(mistake))).rejects.toThrow('denied'),
  );
  await apply(...others.toReversed());
  // Either replica may be the one that is asked.
  for (let attempt = 0; attempt < 4; attempt++)
    await expect(apply(mistake)).rejects.toThrow('RateLimitPolicy shop/mistake: spec.limits[0].by[0]');
  await expectGuardedTraffic();
});

it('fails an upgrade with bad defaults while traffic flows, and upgrades with no drift', async () => {
  const before = await api.get(CONFIGURATION);
  await expect(releaseBadDefaults('--reuse-values')).rejects.toThrow(WHY);
  await expectGuardedTraffic();
  await release();
  expect(await api.get(CONFIGURATION)).toEqual(before);
});

it('blocks no apply while the controller is down', async () => {
  await release({ controller: { replicas: 0 } });
  await expect.poll(controllers).toEqual([]);
  expect(await apply(mistake)).toContain('serverside-applied');
  await expectGuardedTraffic();
});
