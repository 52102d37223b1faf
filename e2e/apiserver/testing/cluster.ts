import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { gatewayApiCrds, tool } from '../../../hack/tools/index.ts';
import { run } from '../../../hack/tools/process.ts';
import type { ApiServer } from '../../../hack/tools/testing/api-server.ts';
import { watchedKind } from '../../../controller/kinds.ts';
import { KubeClient } from '../../../controller/kube/client.ts';
import { resourcePath } from '../../../controller/kube/api.ts';
import type { KubeObject } from '../../../controller/objects.ts';
import type { StoredCondition } from '../../../controller/status/merge-status.ts';
import { CONTROLLER_NAME } from '../../../crds/names.ts';
import { ROOT } from '../../testing/sluice.ts';

export const GATEWAY_CLASS = {
  apiVersion: 'gateway.networking.k8s.io/v1',
  kind: 'GatewayClass',
  metadata: { name: 'sluice' },
  spec: { controllerName: CONTROLLER_NAME },
};

export interface Entry {
  controllerName?: string;
  conditions: StoredCondition[];
  [field: string]: unknown;
}

export type Stored = KubeObject & {
  status?: Entry & { parents?: Entry[]; ancestors?: Entry[]; listeners?: Entry[] };
};

export function sluiceCrds(): string[] {
  const folder = join(ROOT, 'charts/sluice/files/crds');
  return readdirSync(folder).map((file) => join(folder, file));
}

export async function standardCrds(...plurals: string[]): Promise<string[]> {
  return (await gatewayApiCrds('standard')).filter((file) =>
    plurals.some((plural) => file.endsWith(`_${plural}.yaml`)),
  );
}

export function adminClient(server: ApiServer, url = server.url): KubeClient {
  const credentials = { headers: { authorization: `Bearer ${server.token}` }, tls: { ca: server.ca } };
  return new KubeClient({ server: url, namespace: 'default', credentials: async () => credentials });
}

/** Applies the chart's RBAC, and gives a kubeconfig with the rights of its controller. `values` go to `--set`. */
export async function controllerKubeconfig(
  server: ApiServer,
  namespace: string,
  ...values: string[]
): Promise<string> {
  const chart = ['template', 'sluice', join(ROOT, 'charts/sluice'), `--namespace=${namespace}`];
  const flags = ['--show-only=templates/rbac.yaml', ...values.map((value) => `--set=${value}`)];
  await server.kubectl(['apply', '-f', '-'], await run(await tool('helm'), [...chart, ...flags]));
  return server.kubeconfigFor(namespace, 'sluice-controller');
}

let namespaces = 0;

/** A namespace of its own, so that tests can share one API server. */
export async function createSpace(server: ApiServer) {
  const client = adminClient(server);
  const namespace = `test-${++namespaces}`;
  await client.request('POST', '/api/v1/namespaces', { body: { metadata: { name: namespace } } });

  function path(kind: string, name: string): string {
    if (kind === 'ServiceAccount') return `/api/v1/namespaces/${namespace}/serviceaccounts/${name}`;
    if (kind === 'Lease') return `/apis/coordination.k8s.io/v1/namespaces/${namespace}/leases/${name}`;
    const watched = watchedKind(kind)!;
    return resourcePath(
      { ...watched, version: watched.versions[0]! },
      watched.namespaced ? namespace : '',
      name,
    );
  }

  const get = (kind: string, name: string) => client.request<Stored>('GET', path(kind, name));
  return {
    namespace,
    client,
    path,
    get,
    async apply(...objects: (object | object[])[]): Promise<void> {
      for (const object of objects.flat() as KubeObject[]) {
        await client.request('PATCH', path(object.kind, object.metadata.name), {
          body: object,
          contentType: 'application/apply-patch+yaml',
          query: { fieldManager: 'test', force: true },
        });
      }
    },
    delete: (kind: string, name: string) => client.delete(path(kind, name)),
    async setStatus(kind: string, name: string, status: object): Promise<void> {
      const options = { body: { status }, contentType: 'application/merge-patch+json' };
      await client.request('PATCH', `${path(kind, name)}/status`, options);
    },
    /** `Kind name reason` of each of our Warning Events, by the selector that the docs give. */
    async events(): Promise<string[]> {
      const { items } = await client.request<{
        items: { involvedObject: Stored['metadata'] & { kind: string }; reason: string }[];
      }>('GET', `/api/v1/namespaces/${namespace}/events`, {
        query: { fieldSelector: `type=Warning,reportingComponent=${CONTROLLER_NAME}` },
      });
      return items.map(({ involvedObject: { kind, name }, reason }) => `${kind} ${name} ${reason}`).sort();
    },
    /** Such as `{Accepted: 'True', Programmed: 'False/Pending'}`, from every part of the status. */
    conditions: async (kind: string, name: string) => summarise(await get(kind, name)),
  };
}

export type Space = Awaited<ReturnType<typeof createSpace>>;

/** A condition of an older generation reads `stale`. Of two with one type, the one that is not true wins. */
function summarise({ status, metadata }: Stored): Record<string, string> {
  const summary: Record<string, string> = {};
  const shared = [...(status?.parents ?? []), ...(status?.ancestors ?? [])];
  const ours = shared.filter(({ controllerName }) => controllerName === CONTROLLER_NAME);
  for (const entry of [status, ...ours, ...(status?.listeners ?? [])]) {
    for (const { type, status, reason, observedGeneration } of entry?.conditions ?? []) {
      if ((summary[type] ?? 'True') !== 'True') continue;
      const verdict = status === 'True' ? status : `${status}/${reason}`;
      summary[type] = observedGeneration === metadata.generation ? verdict : 'stale';
    }
  }
  return summary;
}

/** The API server refuses a loopback address in an EndpointSlice, but not as an external name. */
export function localService(name: string, port: number) {
  const spec = { type: 'ExternalName', externalName: '127.0.0.1', ports: [{ port }] };
  return { apiVersion: 'v1', kind: 'Service', metadata: { name }, spec };
}

export function configMap(name: string, data: Record<string, string> = {}) {
  return { apiVersion: 'v1', kind: 'ConfigMap', metadata: { name }, data };
}
