import { pino } from 'pino';
import { afterAll, beforeAll, expect, it, onTestFinished, vi } from 'vitest';
import { gatewayApiCrds } from '../../hack/tools/index.ts';
import { type ApiServer, startApiServer } from '../../hack/tools/testing/api-server.ts';
import { CONTROLLER_NAME } from '../../crds/names.ts';
import { ApiError, resourcePath } from '../kube/api.ts';
import { KubeClient } from '../kube/client.ts';
import { findCluster } from '../kube/credentials.ts';
import { Provisioner } from './provisioner.ts';
import { nameOf, PROVISIONED_TYPES } from './render.ts';
import { infrastructure, installation } from './testing/infrastructure.ts';

const GATEWAYS = { group: 'gateway.networking.k8s.io', version: 'v1', plural: 'gateways', kind: 'Gateway' };
const KINDS = Object.keys(PROVISIONED_TYPES).filter((kind) => kind !== 'DaemonSet');
const autoscaling = { minReplicas: 2, maxReplicas: 9 };

let server: ApiServer;
let admin: KubeClient;
let namespaces = 0;

beforeAll(async () => {
  const crds = (await gatewayApiCrds('standard')).filter((file) => /_gateway(s|classes)\.yaml$/.test(file));
  server = await startApiServer({ crds });
  admin = new KubeClient(await findCluster(server.kubeconfig));
});

afterAll(async () => {
  await admin?.close();
  await server?.stop();
});

const create = (path: string, body: object, query = {}) => admin.request('POST', path, { body, query });
const patch = (path: string, body: object) =>
  admin.request('PATCH', path, {
    body,
    contentType: 'application/merge-patch+json',
    query: { fieldManager: 'someone' },
  });

/** A Gateway in a restricted namespace of its own. */
async function setUp(name = 'web') {
  const namespace = `test-${++namespaces}`;
  const labels = { 'pod-security.kubernetes.io/enforce': 'restricted' };
  await create('/api/v1/namespaces', { metadata: { name: namespace, labels } });
  const key = `${namespace}/${name}`;
  const gatewayPath = resourcePath(GATEWAYS, namespace, name);
  const spec = { gatewayClassName: 'sluice', listeners: [{ name: 'http', port: 80, protocol: 'HTTP' }] };
  const gateway = { apiVersion: `${GATEWAYS.group}/v1`, kind: 'Gateway', metadata: { name }, spec };
  const createGateway = async () => (await create(resourcePath(GATEWAYS, namespace), gateway)).metadata.uid;
  const uid = await createGateway();
  const path = (kind: string) => resourcePath(PROVISIONED_TYPES[kind], namespace, nameOf(kind, name));
  const read = (kind: string) => admin.get(path(kind));
  const present = async () => (await Promise.all(KINDS.map(read))).filter(Boolean).map(({ kind }) => kind);

  async function start(forbidden?: string) {
    const client = new KubeClient(await findCluster(server.kubeconfig));
    const open = client.open.bind(client);
    const calls = vi
      .spyOn(client, 'open')
      .mockImplementation((method, target, options) =>
        target.includes(`/namespaces/${forbidden}/`)
          ? Promise.reject(new ApiError(403, {}))
          : open(method, target, options),
      );
    const states = new Map();
    const provisioner = new Provisioner({
      ...installation,
      client,
      log: pino({ level: 'silent' }),
      namespaces: forbidden ? [namespace, forbidden] : [namespace],
      trustBundle: 'first',
      sweepIntervalMs: 100,
      onState: (gatewayKey, state) => states.set(gatewayKey, state),
    });
    onTestFinished(() => (provisioner.stop(), client.close()));
    const sent = () => calls.mock.calls.map(([method, target]) => `${method} ${target}`);
    return {
      provisioner,
      sent,
      state: () => states.get(key),
      writes: () => sent().filter((call) => !call.startsWith('GET')),
      want: (fields = {}, parameters = {}) =>
        provisioner.apply(new Map([[key, infrastructure({ namespace, name, uid, ...fields }, parameters)]])),
      drop: () => provisioner.apply(new Map([[key, undefined]])),
    };
  }

  async function provisioned(fields = {}, parameters = {}) {
    const running = await start();
    running.want(fields, parameters);
    await expect.poll(running.state).toBeDefined();
    // No kubelet runs here to say so.
    if (await read('Deployment'))
      await patch(`${path('Deployment')}/status`, { status: { replicas: 1, readyReplicas: 1 } });
    return running;
  }

  const assign = (ip: string) =>
    patch(`${path('Service')}/status`, { status: { loadBalancer: { ingress: [{ ip }] } } });
  return { namespace, gatewayPath, createGateway, path, read, present, start, provisioned, assign };
}

it('provisions a Gateway with the longest name, in pods that the restricted level admits', async () => {
  const { namespace, provisioned, present, read, assign } = await setUp(`1.${'long.'.repeat(50)}a`);
  const { state } = await provisioned({}, { autoscaling });
  expect(await present()).toEqual(KINDS);
  expect(state().pending.reason).toBe('AddressNotAssigned');

  const { template } = (await read('Deployment')).spec;
  const tryPod = (fields: object) =>
    create(
      `/api/v1/namespaces/${namespace}/pods`,
      { metadata: { name: 'trial' }, spec: { ...template.spec, ...fields } },
      { dryRun: 'All' },
    );
  await tryPod({});
  await expect(tryPod({ hostPID: true })).rejects.toThrow(/violates PodSecurity/);

  await assign('192.0.2.1');
  await expect.poll(state).toEqual({ addresses: [{ type: 'IPAddress', value: '192.0.2.1' }] });
});

it('writes each object once, and nothing after a restart, however the API server respells it', async () => {
  const { provisioned, assign } = await setUp();
  const parameters = {
    autoscaling,
    resources: { requests: { cpu: '0.5', memory: '1024Mi' }, limits: { cpu: 2, memory: 2_000_000_000 } },
    shutdown: { delay: '0s' },
    disruptionBudget: { maxUnavailable: '25%' },
    service: {
      ipFamilyPolicy: 'PreferDualStack',
      loadBalancerClass: 'example.com/lb',
      loadBalancerSourceRanges: ['192.0.2.7'],
    },
    pod: {
      tolerations: [{ operator: 'Exists', value: '' }],
      nodeSelector: { pool: '' },
      nodeAffinity: [{ key: 'edge', operator: 'Exists', values: [] }],
      imagePullSecrets: [{ name: 'registry' }],
    },
  };
  const first = await provisioned({ labels: { empty: '' } }, parameters);
  await assign('192.0.2.1');
  await expect.poll(() => first.state().addresses).toHaveLength(1);
  expect(first.writes()).toHaveLength(KINDS.length);
  first.provisioner.stop();

  const second = await provisioned({ labels: { empty: '' } }, parameters);
  await assign('192.0.2.2');
  await expect.poll(second.state).toEqual({ addresses: [{ type: 'IPAddress', value: '192.0.2.2' }] });
  expect(second.writes()).toEqual([]);
});

it('changes listeners and authorities with no write to the Deployment', async () => {
  const { provisioned, read, path } = await setUp();
  const { want, writes, provisioner } = await provisioned();
  const before = writes().length;
  const ports = async () => (await read('Service')).spec.ports.map(({ name }) => name);

  want({
    ports: [
      { port: 53, protocol: 'UDP' },
      { port: 80, protocol: 'TCP' },
      { port: 53, protocol: 'TCP' },
    ],
  });
  await expect.poll(ports).toEqual(['tcp-53', 'udp-53', 'tcp-80']);
  want({ ports: [{ port: 53, protocol: 'UDP' }] });
  await expect.poll(ports).toEqual(['udp-53']);
  provisioner.setTrustBundle('second');
  await expect.poll(() => read('ConfigMap')).toMatchObject({ data: { 'ca.crt': 'second' } });
  expect(writes().slice(before)).toEqual(
    ['Service', 'Service', 'ConfigMap'].map((kind) => `PATCH ${path(kind)}`),
  );
});

it('repairs edits and deletions, and keeps what others add beside its own fields', async () => {
  const { provisioned, read, path } = await setUp();
  await provisioned({ labels: { team: 'a' } });
  const { spec: service } = await read('Service');

  const restarted = { metadata: { annotations: { 'kubectl.kubernetes.io/restartedAt': 'now' } } };
  await patch(path('Deployment'), { spec: { replicas: 7, template: restarted } });
  await expect.poll(() => read('Deployment')).toMatchObject({ spec: { replicas: 2, template: restarted } });

  const edits = [
    { selector: { extra: 'label' } },
    { ports: [{ name: 'tcp-80', port: 81 }] },
    { ports: [...service.ports.map(({ name, port }) => ({ name, port })), { name: 'admin', port: 19_876 }] },
  ];
  for (const spec of edits) {
    await patch(path('Service'), { spec });
    await expect
      .poll(async () => (await read('Service')).spec)
      .toEqual(
        expect.objectContaining({
          selector: service.selector,
          ports: [expect.objectContaining({ port: 80, targetPort: 80 })],
        }),
      );
  }

  await patch(path('ConfigMap'), { metadata: { labels: null } });
  await expect.poll(() => read('ConfigMap')).toMatchObject({ metadata: { labels: { team: 'a' } } });
  await admin.delete(path('ServiceAccount'));
  await expect.poll(() => read('ServiceAccount')).toBeDefined();
});

it('removes what the parameters no longer ask for', async () => {
  const { provisioned, read, present } = await setUp();
  const { want, state } = await provisioned({ annotations: { note: 'a' } }, { autoscaling });
  want({}, { replicas: 1, disruptionBudget: { enabled: false }, service: { type: 'ClusterIP' } });
  await expect.poll(state).toEqual({
    addresses: [{ type: 'IPAddress', value: (await read('Service')).spec.clusterIP, routability: 'Cluster' }],
  });
  expect(await present()).toEqual(['ServiceAccount', 'ConfigMap', 'Deployment', 'Service']);
  expect((await read('Service')).metadata.annotations).not.toHaveProperty('note');
});

it('leaves the size to the autoscaler, from the moment that it is turned on', async () => {
  const { provisioned, read, path } = await setUp();
  const { want } = await provisioned({}, { replicas: 5 });
  want({ labels: { step: '1' } }, { autoscaling });
  await expect
    .poll(() => read('Deployment'))
    .toMatchObject({ metadata: { labels: { step: '1' } }, spec: { replicas: 5 } });
  await patch(`${path('Deployment')}/scale`, { spec: { replicas: 8 } });
  want({ labels: { step: '2' } }, { autoscaling });
  await expect
    .poll(() => read('Deployment'))
    .toMatchObject({ metadata: { labels: { step: '2' } }, spec: { replicas: 8 } });
});

it("never takes or runs under someone else's object, and goes on once it is gone", async () => {
  const { namespace, provisioned, present, read, path } = await setUp();
  const metadata = {
    name: nameOf('ServiceAccount', 'web'),
    labels: { 'gateway.sluice.dev/component': 'proxy' },
  };
  const theirs = await create(resourcePath(PROVISIONED_TYPES.ServiceAccount, namespace), { metadata });
  const { state, writes } = await provisioned();
  expect(state().pending).toEqual({
    reason: 'Invalid',
    message: expect.stringContaining(`ServiceAccount ${metadata.name}`),
  });
  expect(writes()).toEqual([]);
  expect(await read('ServiceAccount')).toEqual(theirs);

  await admin.delete(path('ServiceAccount'));
  await expect.poll(present).toContain('Deployment');
});

it('reports what the API server refuses, and keeps the address meanwhile', async () => {
  const { provisioned, assign } = await setUp();
  const { want, state } = await provisioned();
  await assign('192.0.2.1');
  await expect.poll(() => state().pending).toBeUndefined();
  want({}, { service: { loadBalancerClass: 'example.com/other' } });
  await expect.poll(state).toEqual({
    addresses: [{ type: 'IPAddress', value: '192.0.2.1' }],
    pending: { reason: 'Invalid', message: expect.stringContaining('loadBalancerClass') },
  });
});

it("keeps the pods of a Gateway that is not accepted, until its class is another controller's", async () => {
  const { provisioned, present, gatewayPath, start } = await setUp();
  const createClass = (name: string, controllerName: string) =>
    create(resourcePath({ ...GATEWAYS, plural: 'gatewayclasses' }), {
      apiVersion: `${GATEWAYS.group}/v1`,
      kind: 'GatewayClass',
      metadata: { name },
      spec: { controllerName },
    });
  (await provisioned()).provisioner.stop();
  await createClass('ours', CONTROLLER_NAME);
  const { provisioner, sent, writes } = await start();
  provisioner.apply(new Map());

  for (const gatewayClassName of ['ours', 'typo']) {
    await patch(gatewayPath, { spec: { gatewayClassName } });
    // A Gateway is worked on once at a time, so the second look follows all that the first led to.
    const lookups = () => sent().filter((call) => call.endsWith(`/gatewayclasses/${gatewayClassName}`));
    await expect.poll(() => lookups().length).toBeGreaterThanOrEqual(2);
  }
  expect(writes()).toEqual([]);

  await createClass('typo', 'example.com/another');
  await expect.poll(present).toEqual([]);
});

it("replaces an earlier Gateway's objects, and removes them with the Gateway", async () => {
  const { provisioned, present, read, gatewayPath, createGateway } = await setUp();
  const { want, drop } = await provisioned();
  const earlier = await read('ServiceAccount');
  await admin.delete(gatewayPath);
  const uid = await createGateway();
  want({ uid });
  await expect
    .poll(() => read('PodDisruptionBudget'))
    .toMatchObject({ metadata: { ownerReferences: [{ uid }] } });
  expect((await read('ServiceAccount')).metadata.uid).not.toBe(earlier.metadata.uid);

  await admin.delete(gatewayPath);
  drop();
  await expect.poll(present).toEqual([]);
});

it('goes on while another namespace cannot be listed', async () => {
  const { start, present } = await setUp();
  (await start('deleted')).want();
  await expect.poll(present).toContain('Deployment');
});

it('keeps the Deployment until a DaemonSet has taken over, and reports a misspelt patch', async () => {
  const { provisioned, read, path, assign } = await setUp();
  const { want, state } = await provisioned();
  await assign('192.0.2.1');
  want({}, { workload: 'DaemonSet', pod: { patch: { spec: { hostAlias: [] } } } });
  await expect.poll(() => state().pending?.message).toMatch(/hostAlias/);

  want({}, { workload: 'DaemonSet', pod: { hostPorts: true } });
  await expect.poll(() => state().pending).toBeUndefined();
  expect(await read('Deployment')).toBeDefined();
  const status = { desiredNumberScheduled: 1, numberReady: 1, numberAvailable: 1 };
  await patch(`${path('DaemonSet')}/status`, { status });
  await expect.poll(() => read('Deployment')).toBeUndefined();
});
