import { join } from 'node:path';
import { afterAll, beforeAll, expect, vi } from 'vitest';
import { run } from '../../../hack/tools/process.ts';
import { KubeClient } from '../../../controller/kube/client.ts';
import { findCluster } from '../../../controller/kube/credentials.ts';

export const REPOSITORY = join(import.meta.dirname, '../../..');
export const SYSTEM = 'sluice-system';
export const GATEWAY_API = '/apis/gateway.networking.k8s.io/v1';
const NAMESPACES = [SYSTEM, 'shop', 'other', 'platform', 'catalog', 'orders', 'billing'];

// These tests delete namespaces and CRDs, so they must never meet a developer's own cluster.
if (!/\/clusters\/[^/]+\/kubeconfig$/.test(process.env.KUBECONFIG ?? '')) {
  throw new Error('Run these tests with `make e2e`, which puts them in the test cluster.');
}

/** For polling and timing, where starting kubectl would cost more than what is measured. */
export const api = new KubeClient(await findCluster());

export const kubectl = (args: string, input?: string) =>
  run('kubectl', args.split(' '), { input, cwd: REPOSITORY });
export const helm = (args: string, input?: string) =>
  run('helm', [...args.split(' '), '-n', SYSTEM], { input, cwd: REPOSITORY });
export const asYaml = (objects: object[]) => objects.map((object) => JSON.stringify(object)).join('\n---\n');
export const apply = (...objects: object[]) =>
  kubectl('apply --server-side --force-conflicts -f -', asYaml(objects));
export const patch = (path: string, body: object) =>
  api.request('PATCH', path, { body, contentType: 'application/merge-patch+json' });

/** Unlike `expect.poll`, it works in hooks too. */
export const eventually = <T>(check: () => Promise<T>, interval = 250) =>
  vi.waitFor(check, { timeout: 180_000, interval });

export const installExtras = () => run(process.execPath, ['hack/cluster/extras.ts'], { cwd: REPOSITORY });

/** Small pods with a short delay, as the test cluster's load balancer follows endpoints at once. */
export function release(values: object = {}): Promise<string> {
  const gatewayDefaults = { replicas: 1, resources: { requests: { cpu: '10m' } }, shutdown: { delay: '3s' } };
  const command = 'upgrade --install sluice charts/sluice --create-namespace --wait --values -';
  return helm(command, JSON.stringify({ gatewayDefaults, ...values }));
}

/** Each file starts from a cluster with no Sluice in it, and leaves it so. */
export function useCleanCluster(): void {
  async function clean(): Promise<void> {
    await helm('uninstall sluice --ignore-not-found');
    const present = (await api.get('/api/v1/namespaces')).items.map(({ metadata }) => metadata.name);
    const ours = NAMESPACES.filter((name) => present.includes(name));
    if (ours.length === 0) return;
    await kubectl(`delete namespace --wait=false ${ours.join(' ')}`);
    for (const name of ours)
      await kubectl(`delete deployments,replicasets,pods --all --now --wait=false -n ${name}`);
    await kubectl(`delete namespace --ignore-not-found --timeout=5m ${ours.join(' ')}`);
  }
  beforeAll(clean);
  afterAll(async () => {
    if (!process.env.SLUICE_E2E_KEEP) await clean();
    await api.close();
  });
}

export async function pods(namespace: string, labelSelector: string) {
  return (await api.get(`/api/v1/namespaces/${namespace}/pods`, { query: { labelSelector } })).items;
}

export const proxies = (gateway = 'web') => pods('shop', `gateway.networking.k8s.io/gateway-name=${gateway}`);
export const controllers = () => pods(SYSTEM, 'gateway.sluice.dev/component=controller');
export const lease = () => api.get(`/apis/coordination.k8s.io/v1/namespaces/${SYSTEM}/leases/sluice-leader`);

export async function leader() {
  const url = new URL((await lease()).metadata.annotations['gateway.sluice.dev/stream-url']);
  return (await controllers()).find(({ status }) => status.podIP === url.hostname);
}

/** Waits until a Deployment has exactly its ready pods, with the last old one gone. Returns them. */
export async function settled(namespace: string, name: string, wanted: object = {}) {
  return eventually(async () => {
    const { metadata, spec, status } = await api.get(
      `/apis/apps/v1/namespaces/${namespace}/deployments/${name}`,
    );
    const selector = Object.entries(spec.selector.matchLabels).map((entry) => entry.join('='));
    const found = await pods(namespace, selector.join(','));
    expect(spec).toMatchObject(wanted);
    expect(status).toMatchObject({
      observedGeneration: metadata.generation,
      updatedReplicas: spec.replicas,
      readyReplicas: spec.replicas,
    });
    expect(found.length).toBe(spec.replicas);
    return found;
  });
}

export async function addressOf(gateway = 'web', namespace = 'shop'): Promise<string> {
  await kubectl(`wait -n ${namespace} --timeout=3m --for=condition=Programmed gateway/${gateway}`);
  return (await api.get(`${GATEWAY_API}/namespaces/${namespace}/gateways/${gateway}`)).status.addresses[0]
    .value;
}
