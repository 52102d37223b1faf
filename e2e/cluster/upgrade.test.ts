import { mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { createAuthority } from '../../dataplane/testing/certificates.ts';
import { extractReleased } from '../../hack/tools/released.ts';
import { Program } from '../testing/sluice.ts';
import {
  addressOf,
  api,
  apply,
  eventually,
  GATEWAY_API,
  helm,
  installExtras,
  kubectl,
  patch,
  pods,
  proxies,
  REPOSITORY,
  settled,
  SYSTEM,
  useCleanCluster,
} from './testing/cluster.ts';
import { gateway, readObjects, route, sluiceObject, targeting } from './testing/objects.ts';
import { expectNoLoss, send } from './testing/traffic.ts';

const LIMIT = 100;
const SLUICE = '/apis/gateway.sluice.dev/v1alpha1/namespaces/shop';
const values = {
  redis: { bundled: { enabled: true } },
  gatewayDefaults: { replicas: 2, resources: { requests: { cpu: '10m' } }, shutdown: { delay: '3s' } },
};

const released = mkdtempSync(join(tmpdir(), 'sluice-released-'));
const authority = await createAuthority();
const client = { ca: authority.certificate, servername: 'shop.test', headers: { 'x-api-key': 'demo-key' } };
const keys = [{ name: 'keys', apiKey: { consumerSelector: { matchLabels: { api: 'orders' } } } }];
const consumer = (name: string, spec: object) => ({
  ...sluiceObject('Consumer', name, spec),
  metadata: { name, namespace: 'shop', labels: { api: 'orders' } },
});

const home = route('home');
home.spec.rules[0].backendRefs = [{ group: 'gateway.sluice.dev', kind: 'Composition', name: 'home' }];
const call = (name: string) => ({ name, backendRef: { name: 'orders', port: 80 }, path: `/${name}` });
const stored = [
  gateway('web', {
    listeners: [
      { name: 'http', port: 80, protocol: 'HTTP' },
      { name: 'https', port: 443, protocol: 'HTTPS', tls: { certificateRefs: [{ name: 'web' }] } },
    ],
  }),
  ...['load', 'limited', 'selected'].map((name) => route(name)),
  home,
  sluiceObject('Composition', 'home', { calls: [call('user'), call('basket')] }),
  consumer('acme', { apiKeys: [{ secretRef: { name: 'keys', key: 'acme' } }] }),
  sluiceObject('AuthPolicy', 'keys', {
    targetRefs: ['load', 'limited', 'home'].flatMap((name) => targeting('HTTPRoute', name)),
    authentication: keys,
  }),
  sluiceObject('RateLimitPolicy', 'limited', {
    targetRefs: targeting('HTTPRoute', 'limited'),
    // So slow a refill that the test sees none of it.
    limits: [{ name: 'each', requests: LIMIT, window: '7d', by: ['identity.subject'] }],
  }),
  // So that the steady load goes through Redis too.
  sluiceObject('RateLimitPolicy', 'load', {
    targetRefs: targeting('HTTPRoute', 'load'),
    limits: [{ name: 'all', requests: 1_000_000, window: '1m' }],
  }),
];

/** A kind, a target and a field that the released commit does not have. */
const stamp = sluiceObject('HTTPPolicy', 'stamp', {
  targetRefs: targeting('HTTPRoute', 'load'),
  response: { headers: { set: [{ name: 'Stamp', value: 'new' }] } },
});
const newer = [
  stamp,
  sluiceObject('AuthPolicy', 'selected', {
    targetSelectors: [{ kind: 'HTTPRoute', matchLabels: { guarded: 'yes' } }],
    authentication: keys,
  }),
  consumer('former', { disabled: true, apiKeys: [{ secretRef: { name: 'keys', key: 'former' } }] }),
];

let address: string;
let asInstalled: object[];
let spent = 0;
let editions = 0;

async function fromEveryPod(path: string, options: object = client) {
  const found = await proxies();
  expect(found).toHaveLength(2);
  return Promise.all(found.map(({ status }) => send(`http://${status.podIP}${path}`, options)));
}

const expectEveryPod = (path: string, options: object, reply: object) =>
  eventually(async () => expect(await fromEveryPod(path, options)).toMatchObject([reply, reply]));

async function storedState(): Promise<object[]> {
  const names = stored.map(({ kind, metadata }) => `${kind}/${metadata.name}`);
  const { items } = JSON.parse(await kubectl(`get -n shop -o json ${names.join(' ')}`));
  const [redis] = await pods(SYSTEM, 'gateway.sluice.dev/component=redis');
  return [
    // The edits that show config flowing are to this route.
    ...items.map(({ metadata: { name, uid }, spec, kind }) =>
      kind === 'HTTPRoute' && name === 'selected' ? { uid } : { uid, spec },
    ),
    { redis: redis.metadata.uid, address: await addressOf() },
  ];
}

async function expectAllIntact(): Promise<void> {
  expect(await storedState()).toEqual(asInstalled);
  for (const { status } of await proxies()) {
    const { headers } = await send(`http://${status.podIP}/limited`, client);
    expect(headers['x-ratelimit-remaining']).toBe(String(LIMIT - ++spent));
  }
  for (const { body } of await fromEveryPod('/home'))
    expect(JSON.parse(body)).toMatchObject({ user: { path: '/user' }, basket: { path: '/basket' } });
  await expectEveryPod('/home', {}, { status: 401 });
  const edition = String(++editions);
  await patch(`${GATEWAY_API}/namespaces/shop/httproutes/selected`, {
    spec: route('selected', edition).spec,
  });
  await expectEveryPod('/selected', client, { headers: { edition } });
}

async function runs(image: string): Promise<void> {
  const wanted = { template: { spec: { containers: [{ image }] } } };
  await settled(SYSTEM, 'sluice-controller', wanted);
  await settled('shop', 'web-sluice', wanted);
}

const underLoad = (change: () => Promise<void>) =>
  expectNoLoss(address, client, change, { paths: ['/load', '/home'], withHttp2: true });

/** Helm keeps them, and the release starts from its own. */
const removeCrds = () => kubectl('delete --ignore-not-found -f charts/sluice/files/crds');

useCleanCluster();

beforeAll(async () => {
  extractReleased(released, 'charts', 'src', 'package.json');
  symlinkSync(join(REPOSITORY, 'node_modules'), join(released, 'node_modules'));
  await Promise.all([installExtras(), removeCrds()]);
  const { certificate, key } = await authority.issue('shop.test');
  const secret = (name: string, type: string, stringData: object) => ({
    apiVersion: 'v1',
    kind: 'Secret',
    metadata: { name, namespace: 'shop' },
    type,
    stringData,
  });
  await apply(
    ...readObjects('examples/cluster/backend.yaml'),
    secret('web', 'kubernetes.io/tls', { 'tls.crt': certificate, 'tls.key': key }),
    secret('keys', 'Opaque', { acme: 'demo-key', former: 'former-key' }),
  );
  await helm(
    `install sluice ${released}/charts/sluice --create-namespace --wait --set image.tag=released --values -`,
    JSON.stringify(values),
  );
  await apply(...stored);
  address = await addressOf();
  await runs('sluice:released');
  await settled('shop', 'orders');
  await expectEveryPod('/load', client, { status: 200 });
  asInstalled = await storedState();
  await expectAllIntact();
});

afterAll(async () => {
  rmSync(released, { recursive: true, force: true });
  // No later file may meet the released schemas.
  if (!process.env.SLUICE_E2E_KEEP) await removeCrds();
});

it('upgrades from the released commit with no failed request, and keeps objects and counters', async () => {
  await underLoad(async () => {
    await helm('upgrade sluice charts/sluice --reset-then-reuse-values --set image.tag=dev --wait');
    await runs('sluice:dev');
  });
  await expectAllIntact();
});

it('then enforces new kinds and fields, which the released check names before a rollback', async () => {
  await patch(`${GATEWAY_API}/namespaces/shop/httproutes/selected`, {
    metadata: { labels: { guarded: 'yes' } },
  });
  await apply(...newer);
  await expectEveryPod('/load', client, { headers: { stamp: 'new' } });
  await expectEveryPod('/selected', {}, { status: 401 });
  await expectEveryPod('/load', { headers: { 'x-api-key': 'former-key' } }, { status: 401 });

  const input = await kubectl('get sluice --all-namespaces -o yaml');
  const check = new Program(process.execPath, [join(released, 'src/cli/main.ts'), 'check', '-'], { input });
  expect(await check.exited).toBe(1);
  const named = (check.stdout + check.stderr).match(/shop\/\w+(?=: \S+ unknown (field|kind))/g);
  expect(new Set(named)).toEqual(new Set(newer.map(({ metadata }) => `shop/${metadata.name}`)));
});

it('rolls back with no failed request, and keeps objects and counters', async () => {
  await underLoad(async () => {
    await helm('rollback sluice 1 --wait');
    await runs('sluice:released');
  });
  await expectAllIntact();
});

it('then keeps a new kind unenforced, and drops new fields, as the docs warn', async () => {
  expect((await api.get(`${SLUICE}/httppolicies/stamp`)).spec).toMatchObject(stamp.spec);
  for (const { headers } of await fromEveryPod('/load')) expect(headers).not.toHaveProperty('stamp');
  expect((await api.get(`${SLUICE}/authpolicies/selected`)).spec).not.toHaveProperty('targetSelectors');
  await expectEveryPod('/selected', {}, { status: 200 });
  await expectEveryPod('/load', { headers: { 'x-api-key': 'former-key' } }, { status: 200 });
});
