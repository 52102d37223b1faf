import { beforeAll, expect } from 'vitest';
import { CHALLENGE, get, JOB, platformScenario } from '../platform/scenario.testing.ts';
import {
  addressOf,
  eventually,
  installExtras,
  kubectl,
  release,
  settled,
  useCleanCluster,
} from './testing/cluster.ts';

let urls: { http: string; https: string };

async function expectServed(url: string, path: string) {
  expect((await get(url, path, JOB)).status).toBe(200);
}

useCleanCluster();

beforeAll(async () => {
  await installExtras();
  await release();
  await kubectl('apply -k examples/platform');
  const address = await addressOf('edge', 'platform');
  urls = { http: `http://${address}:8080`, https: `https://${address}:8443` };
  // Requests to a backend that is not yet ready would use up a team's limit.
  for (const namespace of ['platform', 'catalog', 'orders', 'billing']) await settled(namespace, 'echo');
  for (const path of [CHALLENGE, '/products', '/invoices', '/orders']) {
    const url = path === CHALLENGE ? urls.http : urls.https;
    await eventually(() => expectServed(url, path));
  }
});

platformScenario(() => urls);
