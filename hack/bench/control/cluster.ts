import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { parse } from 'yaml';
import { adminClient, sluiceCrds } from '../../../e2e/apiserver/testing/cluster.ts';
import { fetchStreamCredentials } from '../../../controller/stream/local-credentials.ts';
import { watchedKind } from '../../../controller/kinds.ts';
import { hasStatus, resourcePath } from '../../../controller/kube/api.ts';
import type { KubeClient } from '../../../controller/kube/client.ts';
import { LEASES } from '../../../controller/leader/election.ts';
import type { StreamCredentials } from '../../../common/config/stream.ts';
import { gatewayApiCrds, tool } from '../../tools/index.ts';
import { run } from '../../tools/process.ts';
import { type ApiServer, startApiServer } from '../../tools/testing/api-server.ts';
import { app, appName, gateway, type Manifest, NAMESPACE, route, unusedSecret } from './objects.ts';

export const ROOT = join(import.meta.dirname, '..', '..', '..');
const SYSTEM = 'sluice-system';
const POD_ACCOUNT = '/var/run/secrets/kubernetes.io/serviceaccount';
const PARALLEL_WRITES = 8;
/** So that the memory figures include what the controller makes of Secrets that it has no use for. */
const UNUSED_SECRETS = 200;
const LAST_SECRET = unusedSecret(UNUSED_SECRETS - 1).metadata.name;

export function pathOf({ kind, metadata }: Manifest, name?: string): string {
  const watched = watchedKind(kind)!;
  return resourcePath({ ...watched, version: watched.versions[0]! }, metadata.namespace, name);
}

export async function inParallel(from: number, to: number, work: (index: number) => Promise<unknown>) {
  let next = from;
  const worker = async (): Promise<void> => {
    while (next < to) await work(next++);
  };
  await Promise.all(Array.from({ length: PARALLEL_WRITES }, worker));
}

/** A real API server with the Helm chart installed, one Gateway, and a growing number of routes. */
export class Cluster {
  readonly server: ApiServer;
  readonly client: KubeClient;
  /** From the chart's Deployment. */
  controllerArgs: string[] = [];
  routes = 0;

  constructor(server: ApiServer) {
    this.server = server;
    this.client = adminClient(server);
  }

  static async start(etcdDataDir: string | undefined): Promise<Cluster> {
    const cluster = new Cluster(await startApiServer({ etcdDataDir }));
    const chart = await run(await tool('helm'), [
      'template',
      'sluice',
      join(ROOT, 'charts/sluice'),
      '-n',
      SYSTEM,
    ]);
    const isKept = await cluster.client.get(`/api/v1/namespaces/${NAMESPACE}/secrets/${LAST_SECRET}`);
    if (!isKept) await cluster.#install(chart);
    // A run that was killed has not released it.
    await cluster.client.delete(resourcePath(LEASES, SYSTEM, 'sluice-leader'));
    await cluster.#actAsKubelet(chart);
    // A kept data folder has routes already. They were made in order, so halving finds their number.
    for (let step = 2 ** 16; step >= 1; step /= 2) {
      const name = appName(cluster.routes + step - 1);
      if (await cluster.client.get(pathOf(route(name, name), name))) cluster.routes += step;
    }
    return cluster;
  }

  /** An object that exists is left as it is. */
  async create(object: Manifest): Promise<void> {
    await this.client.request('POST', pathOf(object), { body: object }).catch((error: unknown) => {
      if (!hasStatus(error, 409)) throw error;
    });
  }

  delete(object: Manifest): Promise<void> {
    return this.client.delete(pathOf(object, object.metadata.name));
  }

  async growTo(routes: number): Promise<void> {
    await inParallel(this.routes, routes, async (index) => {
      for (const object of app(index)) await this.create(object);
    });
    this.routes = routes;
  }

  /** A new token each time, as each pod has its own. */
  proxyCredentials(): Promise<StreamCredentials> {
    const authority = { namespace: SYSTEM, name: 'sluice-stream-ca' };
    return fetchStreamCredentials(this.client, { namespace: NAMESPACE, name: 'edge' }, authority);
  }

  async stop(): Promise<void> {
    await this.client.close();
    await this.server.stop();
  }

  async #install(chart: string): Promise<void> {
    const { server } = this;
    for (const name of [SYSTEM, NAMESPACE])
      await this.create({ apiVersion: 'v1', kind: 'Namespace', metadata: { name } });
    await server.applyCrds([...(await gatewayApiCrds('standard')), ...sluiceCrds()]);
    await server.kubectl(['apply', '--server-side', '--force-conflicts', '-f', '-'], chart);
    await this.create(gateway);
    await inParallel(0, UNUSED_SECRETS, (index) => this.create(unusedSecret(index)));
  }

  /** Gives the controller its arguments and its account. */
  async #actAsKubelet(chart: string): Promise<void> {
    const { server } = this;
    const deployment = parse(chart.split(/^---$/m).find((text) => /^kind: Deployment$/m.test(text))!);
    this.controllerArgs = deployment.spec.template.spec.containers[0].args;

    const token = await server.kubectl(['create', 'token', 'sluice-controller', '-n', SYSTEM]);
    await mkdir(POD_ACCOUNT, { recursive: true });
    for (const [name, text] of Object.entries({ token, 'ca.crt': server.ca, namespace: SYSTEM }))
      await writeFile(join(POD_ACCOUNT, name), text);
  }
}
