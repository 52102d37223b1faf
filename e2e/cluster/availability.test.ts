import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import { beforeAll, describe, expect, it } from 'vitest';
import { createAuthority } from '../../dataplane/testing/certificates.ts';
import {
  PROTOCOL_VERSION,
  STREAM_AUDIENCE,
  STREAM_PATH,
  STREAM_SERVER_NAME,
} from '../../common/config/stream.ts';
import {
  addressOf,
  api,
  apply,
  eventually,
  GATEWAY_API,
  installExtras,
  kubectl,
  leader,
  lease,
  patch,
  proxies,
  release,
  settled,
  SYSTEM,
  useCleanCluster,
} from './testing/cluster.ts';
import { killContainer } from './testing/kill.ts';
import { gateway, readObjects, route, sluiceObject, targeting } from './testing/objects.ts';
import { open, send, expectNoLoss } from './testing/traffic.ts';

const LIMIT = 30;
const HOSTNAME = 'shop.test';
const ISSUER = 'https://login.test';
const redis = { bundled: { enabled: true }, passwordSecretRef: { name: 'redis', key: 'password' } };
const listeners = [
  { name: 'http', port: 80, protocol: 'HTTP' },
  { name: 'https', port: 443, protocol: 'HTTPS', tls: { certificateRefs: [{ name: 'web' }] } },
];

const authority = await createAuthority();
const signing = await generateKeyPair('ES256');
const client = await as('steady');
let address: string;
let editions = 0;

async function as(subject: string, key = signing.privateKey) {
  const claims = new SignJWT({ sub: subject, iss: ISSUER, aud: 'shop' }).setExpirationTime('2h');
  const authorization = `Bearer ${await claims.setProtectedHeader({ alg: 'ES256' }).sign(key)}`;
  return { headers: { authorization }, ca: authority.certificate, servername: HOSTNAME };
}

const secret = (namespace: string, name: string, stringData: object, type = 'Opaque') =>
  apply({ apiVersion: 'v1', kind: 'Secret', metadata: { name, namespace }, type, stringData });

async function issueCertificate(): Promise<string> {
  const { certificate, key } = await authority.issue(HOSTNAME);
  await secret('shop', 'web', { 'tls.crt': certificate, 'tls.key': key }, 'kubernetes.io/tls');
  return new X509Certificate(certificate).serialNumber;
}

const expectNoLossDuring = (disturb: () => Promise<void>) => expectNoLoss(address, client, disturb);
const uids = (pods) => pods.map(({ metadata }) => metadata.uid).toSorted();

async function fromEveryPod(scheme: string, path: string, options = client) {
  const pods = await proxies();
  expect(pods).toHaveLength(3);
  return Promise.all(pods.map(({ status }) => send(`${scheme}://${status.podIP}${path}`, options)));
}

async function editRoute(): Promise<void> {
  await patch(`${GATEWAY_API}/namespaces/shop/httproutes/load`, {
    spec: route('load', String(++editions)).spec,
  });
}

async function everyPodHasTheEdit(): Promise<void> {
  const served = async () =>
    new Set((await fromEveryPod('http', '/load')).map(({ headers }) => headers.edition));
  await eventually(async () => expect(await served()).toEqual(new Set([String(editions)])), 50);
}

useCleanCluster();

beforeAll(async () => {
  await installExtras();
  await apply(
    { apiVersion: 'v1', kind: 'Namespace', metadata: { name: SYSTEM } },
    ...readObjects('examples/cluster/backend.yaml'),
  );
  await secret(SYSTEM, 'redis', { password: 'only-for-this-test' });
  await release({ redis });
  await issueCertificate();
  const jwks = { inline: JSON.stringify({ keys: [await exportJWK(signing.publicKey)] }) };
  const parametersRef = { group: 'gateway.sluice.dev', kind: 'GatewayParameters', name: 'web' };
  await apply(
    sluiceObject('GatewayParameters', 'web', { replicas: 3, logs: { access: false } }),
    sluiceObject('AuthPolicy', 'users', {
      targetRefs: targeting('Gateway', 'web'),
      authentication: [{ name: 'users', jwt: { issuer: ISSUER, audiences: ['shop'], jwks } }],
      forward: { headers: [{ name: 'X-User-ID', expression: 'identity.subject' }] },
    }),
    sluiceObject('RateLimitPolicy', 'limited', {
      targetRefs: targeting('HTTPRoute', 'limited'),
      limits: [{ name: 'per-user', requests: LIMIT, window: '1d', by: ['identity.subject'] }],
    }),
    // So that the steady load goes through Redis too.
    sluiceObject('RateLimitPolicy', 'load', {
      targetRefs: targeting('HTTPRoute', 'load'),
      limits: [{ name: 'all', requests: 1_000_000, window: '1m' }],
    }),
    route('load'),
    route('limited'),
    gateway('web', { listeners, infrastructure: { parametersRef } }),
  );
  address = await addressOf();
  await settled('shop', 'web-sluice');
  await settled('shop', 'orders');
  await everyPodHasTheEdit();
});

describe('three pods', () => {
  it('each enforce the JWT policy', async () => {
    const forged = await as('ann', (await generateKeyPair('ES256')).privateKey);
    for (const options of [{}, forged]) {
      expect(await fromEveryPod('http', '/limited', options)).toMatchObject(Array(3).fill({ status: 401 }));
    }
    for (const { body } of await fromEveryPod('http', '/limited', await as('ann'))) {
      expect(JSON.parse(body).headers['X-User-Id']).toEqual(['ann']);
    }
  });

  it('admit exactly the limit between them', async () => {
    const bob = await as('bob');
    const pods = await proxies();
    const statuses = [];
    await Promise.all(
      [...pods, ...pods].map(async ({ status }) => {
        for (let sent = 0; sent < LIMIT / 2; sent++)
          statuses.push((await send(`http://${status.podIP}/limited`, bob)).status);
      }),
    );
    expect(statuses.toSorted()).toEqual([...Array(LIMIT).fill(200), ...Array(2 * LIMIT).fill(429)]);
    const backendLog = await kubectl('logs -n shop deployment/orders');
    // Ann's three, and none of the refused.
    expect(backendLog.match(/\/limited/g)).toHaveLength(LIMIT + 3);
  });
});

describe('the config stream', () => {
  const tokenOf = async (name: string, flags = ` --audience=${STREAM_AUDIENCE}`) =>
    (await kubectl(`create token -n shop sluice-proxy-${name}${flags}`)).trim();

  async function firstLine(name: string, token?: string) {
    const { data } = await api.get('/api/v1/namespaces/shop/configmaps/web-sluice');
    const origin = `https://${(await leader()).status.podIP}:9443`;
    const reply = await open(
      `${origin}${STREAM_PATH}?gateway=shop/${name}&protocol=${PROTOCOL_VERSION}&proxy=test`,
      {
        method: 'POST',
        ca: data['ca.crt'],
        servername: STREAM_SERVER_NAME,
        headers: token ? { authorization: `Bearer ${token}` } : {},
        keepOpen: true,
      },
    );
    const [line] = await once(createInterface(reply), 'line');
    reply.destroy();
    return { status: reply.statusCode, hasKey: line.includes('PRIVATE KEY') };
  }

  it("gives a Gateway's config to its own token, and to no other caller", async () => {
    await apply(gateway('neighbour'));
    await addressOf('neighbour');
    const neighbour = await tokenOf('neighbour');
    expect(await firstLine('web', await tokenOf('web'))).toEqual({ status: 200, hasKey: true });
    expect(await firstLine('neighbour', neighbour)).toEqual({ status: 200, hasKey: false });
    expect(await firstLine('web', neighbour)).toEqual({ status: 403, hasKey: false });
    expect(await firstLine('web', await tokenOf('web', ''))).toEqual({ status: 401, hasKey: false });
    expect(await firstLine('web')).toEqual({ status: 401, hasKey: false });
    await kubectl('delete -n shop gateway/neighbour');
  });
});

describe('no request fails during', () => {
  it('100 route edits', () =>
    expectNoLossDuring(async () => {
      for (let edit = 0; edit < 100; edit++) {
        await editRoute();
        await everyPodHasTheEdit();
      }
    }));

  it('a new listener, which restarts no pod', () =>
    expectNoLossDuring(async () => {
      const before = uids(await proxies());
      const spec = { listeners: [...listeners, { name: 'more', port: 8080, protocol: 'HTTP' }] };
      await patch(`${GATEWAY_API}/namespaces/shop/gateways/web`, { spec });
      const quickly = () => ({ ...client, signal: AbortSignal.timeout(2000) });
      await expect.poll(() => send(`http://${address}:8080/load`, quickly())).toMatchObject({ status: 200 });
      expect(uids(await settled('shop', 'web-sluice'))).toEqual(before);
    }));

  it('a certificate renewal', () =>
    expectNoLossDuring(async () => {
      const serial = await issueCertificate();
      await expect.poll(() => fromEveryPod('https', '/load')).toMatchObject(Array(3).fill({ serial }));
    }));

  it('a backend rollout', () => expectNoLossDuring(() => restart('orders')));

  it('a proxy rollout', () => expectNoLossDuring(() => restart('web-sluice')));

  it('scaling down, and up again by the autoscaler', () =>
    expectNoLossDuring(async () => {
      const path = '/apis/gateway.sluice.dev/v1alpha1/namespaces/shop/gatewayparameters/web';
      await patch(path, { spec: { replicas: 1 } });
      await settled('shop', 'web-sluice', { replicas: 1 });
      await patch(path, { spec: { replicas: null, autoscaling: { minReplicas: 3, maxReplicas: 3 } } });
      await settled('shop', 'web-sluice', { replicas: 3 });
    }));

  it('a graceful handover, after which config flows again', () =>
    expectFailover('a graceful handover', (pod) => api.delete(podPath(pod))));

  it('the death of the leader, after which config flows again', () =>
    expectFailover('a kill', async (pod) => {
      await killContainer(pod);
      // As if its node were gone too: a restarted container would take its own Lease back at once.
      await api.delete(podPath(pod));
    }));

  it('helm upgrade to a new image', () =>
    expectNoLossDuring(async () => {
      await release({ redis, image: { tag: 'next' } });
      const upgraded = { template: { spec: { containers: [{ image: 'sluice:next' }] } } };
      await settled(SYSTEM, 'sluice-controller', upgraded);
      await settled('shop', 'web-sluice', upgraded);
      await editRoute();
      await everyPodHasTheEdit();
    }));
});

async function restart(name: string): Promise<void> {
  const before = uids(await settled('shop', name));
  await kubectl(`rollout restart -n shop deployment/${name}`);
  expect(uids(await settled('shop', name)).filter((uid) => before.includes(uid))).toEqual([]);
}

const podPath = ({ metadata }) => `/api/v1/namespaces/${metadata.namespace}/pods/${metadata.name}`;

async function expectFailover(how: string, lose: (pod: object) => Promise<void>): Promise<void> {
  await settled(SYSTEM, 'sluice-controller');
  await expectNoLossDuring(async () => {
    const [pod, { spec }] = [await leader(), await lease()];
    const started = performance.now();
    await lose(pod);
    // Only then, or the old leader might be the one to deliver the edit.
    await expect
      .poll(async () => (await lease()).spec.holderIdentity, { interval: 50 })
      .not.toBe(spec.holderIdentity);
    await editRoute();
    await everyPodHasTheEdit();
    console.log(`Config flowed again ${((performance.now() - started) / 1000).toFixed(1)} s after ${how}.`);
  });
}
