import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { parse, parseAllDocuments } from 'yaml';
import { freePort } from '../../dataplane/testing/net.ts';
import { Program, type RunningSluice, runSluice, sluice } from '../testing/sluice.ts';
import { EXAMPLE, platformScenario, read } from './scenario.testing.ts';

const manifests = readdirSync(EXAMPLE).filter((file) => /(?<!kustomization|cases)\.yaml$/.test(file));

let echo: Program;
let gateway: RunningSluice;
let urls: { http: string; https: string };

beforeAll(async () => {
  const objects = manifests.flatMap((file) => parseAllDocuments(read(file)).map((each) => each.toJS()));
  const [http, https] = objects.find(({ kind }) => kind === 'Gateway').spec.listeners;
  for (const listener of [http, https]) listener.port = await freePort();
  urls = { http: `http://127.0.0.1:${http.port}`, https: `https://127.0.0.1:${https.port}` };
  const port = await freePort();
  for (const slice of objects.filter(({ kind }) => kind === 'EndpointSlice')) slice.ports = [{ port }];

  echo = new Program(process.execPath, [join(EXAMPLE, 'echo.mjs'), String(port)]);
  gateway = await runSluice(objects);
  await echo.prints(/is on port/, 'stdout');
});

afterAll(() => Promise.all([gateway?.stop(), echo?.stop()]));

platformScenario(() => urls);

it("records the team's Consumer and its key beside the platform's user", async () => {
  const record = { subject: 'alice', consumer: 'orders/kiosk', key: 'demo', status: 200 };
  await expect.poll(gateway.logs).toContainEqual(expect.objectContaining(record));
  expect(await gateway.metrics()).toMatch(
    /^sluice_consumer_requests_total\{.*consumer="orders\/kiosk".*\} 1$/m,
  );
});

it('passes its own cases', async () => {
  const { code, stdout, stderr } = await sluice(['test', join(EXAMPLE, 'cases.yaml')]);
  expect(code, stdout + stderr).toBe(0);
  expect(stdout).toContain('13 passed');
});

it('gives a cluster every manifest but the local endpoints', () => {
  const { resources } = parse(read('kustomization.yaml'));
  expect([...resources, 'local-endpoints.yaml'].toSorted()).toEqual(manifests.toSorted());
});
