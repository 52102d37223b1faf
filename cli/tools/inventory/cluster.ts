import { type WatchedKind, watchedKind } from '../../../controller/kinds.ts';
import { ApiError, apiVersionOf, hasStatus, resourcePath } from '../../../controller/kube/api.ts';
import { KubeClient } from '../../../controller/kube/client.ts';
import { findCluster } from '../../../controller/kube/credentials.ts';
import { type KubeObject, objectKey } from '../../../controller/objects.ts';
import { type Reference, referencesOf } from '../../../controller/sources/kube/references.ts';
import { InputError } from '../input-error.ts';
import { type Inventory, isRoute, isUnseen, LISTED, READ_BY_NAME, type Unseen } from './inventory.ts';

const PAGE_SIZE = 500;
const PARALLEL_READS = 8;
const FORBIDDEN = 'not allowed';
/** A reference may hold any text. The API server refuses some, and takes a slash for a subresource. */
const POSSIBLE_NAME = /^[a-z0-9][a-z0-9.-]*$/;

export interface ClusterFlags {
  kubeconfig?: string;
  context?: string;
  namespace?: string;
}

export interface Connection {
  client: KubeClient;
  server: string;
  /** Where to look when the user's rights do not span the cluster. */
  namespace: string;
}

/** Close its client when done. */
export async function connect({ kubeconfig, context, namespace }: ClusterFlags): Promise<Connection> {
  const cluster = await findCluster(kubeconfig, context).catch((error: Error) => {
    throw new InputError(error.message);
  });
  return {
    client: new KubeClient(cluster),
    server: cluster.server,
    namespace: namespace ?? cluster.namespace,
  };
}

/** The last applied configuration repeats the object, a Secret's values included. */
function trimmed(object: KubeObject, watched: WatchedKind, version: string): KubeObject {
  const { managedFields: _, ...metadata } = object.metadata as typeof object.metadata & { managedFields?: 0 };
  delete metadata.annotations?.['kubectl.kubernetes.io/last-applied-configuration'];
  return { ...object, apiVersion: apiVersionOf({ ...watched, version }), kind: watched.kind, metadata };
}

class Reader {
  readonly objects: KubeObject[] = [];
  readonly unseen: Unseen[] = [];
  readonly #client: KubeClient;

  constructor(client: KubeClient) {
    this.#client = client;
  }

  /** Gives whether that was allowed. A kind that is not installed has no objects. */
  async list(watched: WatchedKind, namespace?: string): Promise<boolean> {
    for (const version of watched.versions) {
      try {
        let next: string | undefined;
        do {
          const page = await this.#client.request<{ items: KubeObject[]; metadata: { continue?: string } }>(
            'GET',
            resourcePath({ ...watched, version }, namespace),
            { query: { limit: PAGE_SIZE, continue: next } },
          );
          for (const item of page.items) this.objects.push(trimmed(item, watched, version));
          next = page.metadata.continue;
        } while (next);
        return true;
      } catch (error) {
        if (hasStatus(error, 403)) return false;
        if (!hasStatus(error, 404)) throw error;
      }
    }
    return true;
  }

  /** Gives whether that was allowed. */
  async get({ kind, namespace, name }: Pick<Reference, 'kind' | 'namespace' | 'name'>): Promise<boolean> {
    const watched = watchedKind(kind)!;
    try {
      const object = await this.#client.get<KubeObject>(
        resourcePath({ ...watched, version: 'v1' }, namespace, name),
      );
      if (object) this.objects.push(trimmed(object, watched, 'v1'));
      return true;
    } catch (error) {
      if (!hasStatus(error, 403)) throw error;
      return false;
    }
  }

  /** Reads `home`, and then the namespaces that what it finds there leads to. */
  async listNearby(kinds: readonly WatchedKind[], home: string): Promise<void> {
    const allowed = new Map(kinds.map((watched) => [watched, [] as string[]]));
    const namespaces = new Set([home]);
    for (const namespace of namespaces) {
      await inBatches(kinds, async (watched) => {
        if (await this.#readIn(namespace, watched)) allowed.get(watched)!.push(namespace);
      });
      for (const object of this.objects) {
        if (object.metadata.namespace !== namespace) continue;
        for (const other of namespacesNamedBy(object)) namespaces.add(other);
      }
    }
    for (const [{ kind }, except] of allowed) this.unseen.push({ kind, except, reason: FORBIDDEN });
  }

  /** `view` in a namespace may get that Namespace, whose labels decide which listeners admit its routes. */
  async #readIn(namespace: string, watched: WatchedKind): Promise<boolean> {
    if (watched.kind === 'Namespace') return this.get({ kind: 'Namespace', namespace: '', name: namespace });
    return watched.namespaced && this.list(watched, namespace);
  }
}

function namespacesNamedBy(object: KubeObject): string[] {
  type Parent = { namespace?: string };
  const { parentRefs = [], parentRef = {} } = (object.spec ?? {}) as {
    parentRefs?: Parent[];
    parentRef?: Parent;
  };
  return [...parentRefs, parentRef, ...referencesOf(object)]
    .map(({ namespace = '' }) => namespace)
    .filter((namespace) => POSSIBLE_NAME.test(namespace));
}

export async function inBatches<Item>(
  items: readonly Item[],
  work: (item: Item) => Promise<void>,
): Promise<void> {
  const queue = items.values();
  const worker = async (): Promise<void> => {
    for (const item of queue) await work(item);
  };
  await Promise.all(Array.from({ length: PARALLEL_READS }, worker));
}

export function clusterFailure({ server }: Connection, error: unknown): InputError {
  const verb = error instanceof ApiError ? `answered ${error.status}` : 'cannot be reached';
  return new InputError(`the cluster at ${server} ${verb}: ${(error as Error).message}`);
}

/** With nothing to look at, "no problem" would be a guess, and `status --strict` could never fail. */
function requireSight(inventory: Inventory, namespace: string): void {
  const needed = LISTED.filter(({ kind }) => kind === 'Gateway' || isRoute(kind));
  if (needed.some(({ kind }) => !isUnseen(inventory, kind, namespace))) return;
  throw new InputError(
    `you may not list Gateways or routes in the namespace ${namespace}; choose another with -n, or ask for the view role there`,
  );
}

/** Only reads. Without `secrets`, no Secret is asked for, and each that an object names is unseen. */
export async function loadCluster(connection: Connection, { secrets = false } = {}): Promise<Inventory> {
  const reader = new Reader(connection.client);
  try {
    const refused = new Set<WatchedKind>();
    await inBatches(LISTED, async (watched) => void ((await reader.list(watched)) || refused.add(watched)));
    const inOrder = LISTED.filter((watched) => refused.has(watched));
    if (inOrder.length > 0) await reader.listNearby(inOrder, connection.namespace);
    const named = reader.objects
      .flatMap(referencesOf)
      .filter(({ kind }) => READ_BY_NAME.includes(kind))
      .filter(({ namespace, name }) => POSSIBLE_NAME.test(namespace) && POSSIBLE_NAME.test(name));
    const distinct = new Map(named.map((each) => [objectKey(each.kind, each.namespace, each.name), each]));
    await inBatches([...distinct.values()], async (reference) => {
      const { kind, namespace, name } = reference;
      const asked = secrets || kind !== 'Secret';
      if (asked && (await reader.get(reference))) return;
      reader.unseen.push({ kind, namespace, name, reason: asked ? FORBIDDEN : 'Secrets are not asked for' });
    });
  } catch (error) {
    throw clusterFailure(connection, error);
  }
  const { objects, unseen } = reader;
  const inventory: Inventory = { source: 'cluster', objects, refusals: {}, problems: [], unseen };
  requireSight(inventory, connection.namespace);
  return inventory;
}
