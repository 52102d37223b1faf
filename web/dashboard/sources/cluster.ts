import { hasStatus, resourcePath } from '../../../controller/kube/api.ts';
import { keyOf, type ObjectMeta } from '../../../controller/objects.ts';
import { COMPONENT_LABEL } from '../../../controller/provision/metadata.ts';
import { type Connection, inBatches, loadCluster } from '../../../cli/tools/inventory/cluster.ts';
import type { Inventory } from '../../../cli/tools/inventory/inventory.ts';
import { counted } from '../../../cli/tools/output/terminal.ts';
import { readBody } from '../read-body.ts';
import { scrubbed } from '../scrub.ts';
import { MAX_METRICS_BYTES, SCRAPE_TIMEOUT_MS, type Scrapes, type Source } from './source.ts';

const PODS = { group: '', version: 'v1', plural: 'pods', kind: 'Pod' };

interface Pod {
  metadata: ObjectMeta;
  spec: { containers: { ports?: { name?: string; containerPort: number }[] }[] };
  status?: { phase?: string };
}

interface Target {
  namespace: string;
  pod: ObjectMeta;
  port: number;
}

function reasonOf(error: unknown, right: string): string {
  return hasStatus(error, 403) ? `not allowed to ${right}` : (error as Error).message;
}

function fingerprint({ objects, unseen }: Inventory): string {
  const versions = objects.map((object) => `${keyOf(object)} ${object.metadata.resourceVersion}`);
  return [...versions, ...unseen.map((each) => JSON.stringify(each))].sort().join('\n');
}

async function findProxies({ client }: Connection, namespace: string): Promise<Target[]> {
  const { items } = await client.request<{ items: Pod[] }>('GET', resourcePath(PODS, namespace), {
    query: { labelSelector: `${COMPONENT_LABEL}=proxy` },
    signal: AbortSignal.timeout(SCRAPE_TIMEOUT_MS),
  });
  return items.flatMap(({ metadata, spec, status }) => {
    const admin = spec.containers.flatMap(({ ports }) => ports ?? []).find(({ name }) => name === 'admin');
    return admin && status?.phase === 'Running'
      ? { namespace, pod: metadata, port: admin.containerPort }
      : [];
  });
}

async function scrapeProxies(connection: Connection, gateways: readonly string[]): Promise<Scrapes> {
  const { scrapes, blindSpots }: Scrapes = { scrapes: [], blindSpots: [] };
  const targets: Target[] = [];
  await inBatches([...new Set(gateways.map((gateway) => gateway.split('/')[0]!))], async (namespace) => {
    try {
      const found = await findProxies(connection, namespace);
      if (found.length === 0) blindSpots.push(`No figures from ${namespace}: no proxy pod is running.`);
      targets.push(...found);
    } catch (error) {
      blindSpots.push(`No figures from ${namespace}: ${reasonOf(error, 'list pods')}.`);
    }
  });
  const failures: string[] = [];
  await inBatches(targets, async ({ namespace, pod, port }) => {
    try {
      const path = `${resourcePath(PODS, namespace, pod.name)}:${port}/proxy/metrics`;
      const signal = AbortSignal.timeout(SCRAPE_TIMEOUT_MS);
      const body = await connection.client.open('GET', path, { accept: '*/*', signal });
      const at = Date.now();
      const text = await readBody(body, MAX_METRICS_BYTES);
      scrapes.push({ proxy: pod.uid ?? pod.name, namespace, at, stopping: 'deletionTimestamp' in pod, text });
    } catch (error) {
      failures.push(`in ${namespace}: ${reasonOf(error, 'get pods/proxy')}`);
    }
  });
  for (const [ending, pods] of Map.groupBy(failures, (each) => each))
    blindSpots.push(`No figures from ${counted(pods.length, 'proxy pod')} ${ending}.`);
  return { scrapes, blindSpots: blindSpots.sort() };
}

/** A cluster, with the user's own rights. It only gets and lists, and never asks for a Secret. */
export function clusterSource(connection: Connection): Source {
  let last: { fingerprint: string; inventory: Inventory } | undefined;
  return {
    name: `cluster at ${new URL(connection.server).host}`,
    refreshMs: 10_000,
    async load() {
      const inventory = await loadCluster(connection);
      const now = fingerprint(inventory);
      if (last?.fingerprint !== now) last = { fingerprint: now, inventory: await scrubbed(inventory) };
      return last.inventory;
    },
    scrape: (gateways) => scrapeProxies(connection, gateways),
    close: () => connection.client.close(),
  };
}
