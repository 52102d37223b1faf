import { beforeAll, expect, it } from 'vitest';
import { KINDS } from '../../controller/kinds.ts';
import {
  addressOf,
  api,
  apply,
  controllers,
  GATEWAY_API,
  helm,
  installExtras,
  kubectl,
  proxies,
  release,
  settled,
  SYSTEM,
  useCleanCluster,
} from './testing/cluster.ts';
import { gateway, shopExample } from './testing/objects.ts';
import { send } from './testing/traffic.ts';

const limited = { watchNamespaces: ['shop'], controller: { replicas: 1 }, networkPolicy: { enabled: true } };
const key = { headers: { 'x-api-key': 'demo-key' } };
const statusAt = async (address: string, options = {}) =>
  (await send(`http://${address}/orders`, options)).status;

useCleanCluster();

beforeAll(async () => {
  const crds = (await kubectl('get crds -o name'))
    .split('\n')
    .filter((name) => /gateway\.(networking|sluice)/.test(name));
  if (crds.length > 0) await kubectl(`delete ${crds.join(' ')}`);
  for (const name of [SYSTEM, 'shop', 'other']) {
    const labels = { 'pod-security.kubernetes.io/enforce': 'restricted' };
    await apply({ apiVersion: 'v1', kind: 'Namespace', metadata: { name, labels } });
  }
});

it('says what to install while the Gateway API is missing, and recovers by itself', async () => {
  // Helm cannot create the GatewayClass yet.
  await release({ ...limited, gatewayClass: { create: false }, gatewayDefaults: {} });
  const [before] = await controllers();
  await expect
    .poll(() => kubectl(`logs -n ${SYSTEM} ${before.metadata.name}`))
    .toMatch(/kubectl apply.*standard-install\.yaml/);

  await installExtras();
  // A change of the defaults would replace the controller's pod.
  await release({ ...limited, gatewayDefaults: {} });
  await kubectl('wait --timeout=2m --for=condition=Accepted gatewayclass/sluice');
  expect(await controllers()).toMatchObject([
    { metadata: { uid: before.metadata.uid }, status: { containerStatuses: [{ restartCount: 0 }] } },
  ]);
  await release(limited);
  await settled(SYSTEM, 'sluice-controller');
});

it('converges on manifests applied in reverse, in the namespaces that it is limited to', async () => {
  await apply({ ...gateway('outside'), metadata: { name: 'outside', namespace: 'other' } });
  for (const object of shopExample().toReversed()) await apply(object);
  const address = await addressOf();
  await expect.poll(() => statusAt(address, key)).toBe(200);
  expect(await statusAt(address)).toBe(401);
  await kubectl('wait -n shop --for=condition=Ready authpolicy/orders ratelimitpolicy/orders consumer/acme');

  expect(await kubectl('get deployments -n other -o name')).toBe('');
  const { status } = await api.get(`${GATEWAY_API}/namespaces/other/gateways/outside`);
  expect(status.conditions.map((condition) => condition.status)).toEqual(['Unknown', 'Unknown']);
  expect(await kubectl(`logs -n ${SYSTEM} deployment/sluice-controller`)).not.toMatch(/forbidden/i);
});

it("uninstalls, keeping users' objects and their traffic, and takes them up again when reinstalled", async () => {
  const address = await addressOf();
  const [proxy] = await settled('shop', 'web-sluice');
  const listObjects = () =>
    kubectl('get -n shop -o name gateways,httproutes,authpolicies,ratelimitpolicies,consumers');
  const objects = await listObjects();

  await helm('uninstall sluice --wait');
  await expect.poll(controllers).toEqual([]);
  expect(await kubectl('get gatewayclasses,clusterroles,clusterrolebindings -o name')).not.toContain(
    'sluice',
  );
  expect((await kubectl('get crds -o name')).match(/gateway\.sluice\.dev/g)).toHaveLength(KINDS.length);
  expect(await listObjects()).toBe(objects);
  expect([await statusAt(address), await statusAt(address, key)]).toEqual([401, 200]);

  await release(limited);
  await kubectl('delete -n shop consumer/acme');
  await expect.poll(() => statusAt(address, key)).toBe(401);
  expect(await proxies()).toMatchObject([{ metadata: { uid: proxy.metadata.uid } }]);
});

it('removes what it provisioned along with the Gateway', async () => {
  const kinds = 'deployments,pods,services,serviceaccounts,configmaps,poddisruptionbudgets';
  const provisioned = async () =>
    (await kubectl(`get -n shop -o name -l gateway.sluice.dev/component=proxy ${kinds}`)).match(/.+/g);
  expect(await provisioned()).toHaveLength(6);
  await kubectl('delete -n shop gateway/web');
  await expect.poll(provisioned, { interval: 1000 }).toBeNull();
});
