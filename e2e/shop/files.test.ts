import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { parse, parseAllDocuments } from 'yaml';
import { freePort } from '../../dataplane/testing/net.ts';
import { Program, ROOT, type RunningSluice, runSluice } from '../testing/sluice.ts';
import { shopScenario, withQuickCanary } from './scenario.testing.ts';

const SHOP = join(ROOT, 'examples/shop');
const read = (file: string) => readFileSync(join(SHOP, file), 'utf8');
const manifests = readdirSync(SHOP).filter((file) => file.endsWith('.yaml') && file !== 'kustomization.yaml');

let services: Program;
let gateway: RunningSluice;
let url: string;

beforeAll(async () => {
  const objects = manifests.flatMap((file) => parseAllDocuments(read(file)).map((each) => each.toJS()));
  const slices = objects.filter(({ kind }) => kind === 'EndpointSlice');
  const [listener] = objects.find(({ kind }) => kind === 'Gateway').spec.listeners;
  for (const each of [listener, ...slices.map(({ ports }) => ports[0])]) each.port = await freePort();
  url = `http://127.0.0.1:${listener.port}`;

  const ports = slices.map(({ metadata, ports: [{ port }] }) => `${metadata.name}=${port}`);
  services = new Program(process.execPath, [join(SHOP, 'services.mjs'), ...ports]);
  gateway = await runSluice(objects.map(withQuickCanary));
  await services.prints(/(.* is on port .*\n){4}/, 'stdout');
});

afterAll(() => Promise.all([gateway?.stop(), services?.stop()]));

shopScenario(
  () => url,
  async () => gateway.program.stderr.includes('Canary shop/orders: Passed every step'),
);

it('gives a cluster every manifest but the local endpoints', () => {
  const { resources } = parse(read('kustomization.yaml'));
  expect([...resources, 'local-endpoints.yaml'].toSorted()).toEqual(manifests.toSorted());
});
