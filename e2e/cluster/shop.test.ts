import { beforeAll, expect } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { shopScenario, withQuickCanary } from '../shop/scenario.testing.ts';
import {
  addressOf,
  api,
  apply,
  eventually,
  installExtras,
  kubectl,
  release,
  settled,
  useCleanCluster,
} from './testing/cluster.ts';
import { send } from './testing/traffic.ts';

const CANARY = '/apis/gateway.sluice.dev/v1alpha1/namespaces/shop/canaries/orders';

let url: string;

async function expectServing() {
  // The gold plan has requests to spare, and the free one has not.
  const headers = { 'x-api-key': 'acme-demo-key' };
  const home = await send(`${url}/mobile/home`, { headers });
  expect([home.status, home.headers['x-composition-missing']]).toEqual([200, undefined]);
  expect((await send(`${url}/orders`, { headers })).status).toBe(200);
  expect((await send(`${url}/products`)).headers['cache-status']).toMatch(/^sluice; hit/);
}

useCleanCluster();

beforeAll(async () => {
  await installExtras();
  await release({
    gatewayDefaults: { replicas: 1, resources: { requests: { cpu: '10m' } }, shutdown: { delay: '1s' } },
  });
  const rendered = parseAllDocuments(await kubectl('kustomize examples/shop'));
  await apply(...rendered.map((document) => withQuickCanary(document.toJS())));
  await settled('shop', 'services');
  url = `http://${await addressOf()}:8080`;
  await eventually(expectServing);
});

shopScenario(
  () => url,
  async () => (await api.get(CANARY)).status.phase === 'Succeeded',
);
