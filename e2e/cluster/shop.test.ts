import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { beforeAll, expect, it, onTestFinished } from 'vitest';
import { parse, parseAllDocuments } from 'yaml';
import { startDashboard } from '../../web/dashboard/start.ts';
import { shopScenario, withQuickCanary } from '../shop/scenario.testing.ts';
import { sluice } from '../testing/sluice.ts';
import {
  addressOf,
  api,
  apply,
  eventually,
  installExtras,
  kubectl,
  proxies,
  release,
  settled,
  SYSTEM,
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

/** A kubeconfig with the built-in `view` role in the shop and beside the controller, and the right to scrape. */
async function viewer(): Promise<string> {
  const subject = '--serviceaccount=shop:viewer';
  await Promise.all([
    kubectl('create -n shop serviceaccount viewer'),
    kubectl('create -n shop role figures --verb=get --resource=pods/proxy'),
    kubectl(`create -n shop rolebinding view --clusterrole=view ${subject}`),
    kubectl(`create -n ${SYSTEM} rolebinding view --clusterrole=view ${subject}`),
  ]);
  await kubectl(`create -n shop rolebinding figures --role=figures ${subject}`);
  const config = parse(readFileSync(process.env.KUBECONFIG, 'utf8'));
  const token = (await kubectl('create -n shop token viewer')).trim();
  for (const entry of config.users) entry.user = { token };
  const folder = mkdtempSync(join(tmpdir(), 'sluice-viewer-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, 'kubeconfig'), JSON.stringify(config));
  return join(folder, 'kubeconfig');
}

it('shows itself to a holder of `view` through status, explain and the dashboard', async () => {
  const kubeconfig = await viewer();
  const flags = ['--kubeconfig', kubeconfig, '-n', 'shop', '-o', 'json'];
  const [status, explained, dashboard] = await Promise.all([
    sluice(['status', ...flags]),
    sluice(['explain', `${url}/products`, ...flags]),
    startDashboard({ kubeconfig, namespace: 'shop', port: 0 }),
  ]);
  onTestFinished(dashboard.close);
  expect(status.stderr + explained.stderr).toBe('');

  const [{ name, config }] = JSON.parse(status.stdout).gateways;
  const [pod] = await proxies();
  expect(name).toBe('web');
  expect(config.proxies).toEqual([{ name: pod.metadata.name, version: config.version, state: 'InSync' }]);
  expect(JSON.parse(explained.stdout)).toMatchObject({
    summary: 'Forwarded to shop/catalog:80.',
    undecided: [],
  });

  const view = async (page: string) => JSON.parse((await send(`${dashboard.url}api/${page}`)).body);
  await eventually(async () => {
    await expectServing();
    expect((await view('plots')).rate).toBeGreaterThan(0);
  });
  const [busiest] = (await view('consumers')).items;
  expect(busiest.id).toBe('shop/acme');
  expect(busiest.usage.requests).toBeGreaterThan(0);
  expect((await view('canaries')).items).toMatchObject([{ id: 'Canary/shop/orders', steps: [25, 50, 100] }]);
});
