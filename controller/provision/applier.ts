import { GROUP } from '../../crds/names.ts';
import { hasStatus, resourcePath } from '../kube/api.ts';
import type { KubeClient } from '../kube/client.ts';
import { keyOf, type ObjectKey } from '../objects.ts';
import { differences } from './drift.ts';
import { COMPONENT_LABEL, owningGateway } from './metadata.ts';
import { digest } from '../kube/names.ts';
import { type Provisioned, PROVISIONED_TYPES } from './render.ts';

/** Reveals a field that is no longer wanted, which comparing the wanted fields cannot. */
const DIGEST_ANNOTATION = `${GROUP}/applied`;

export class NameTaken extends Error {}

/** Makes one object what it should be, with no write when it already is. */
export class Applier {
  readonly #client: KubeClient;
  readonly #signal: AbortSignal;
  /** What admission webhooks made of our last apply. Applying again would change nothing. */
  readonly #mutations = new Map<ObjectKey, string>();

  constructor(client: KubeClient, signal: AbortSignal) {
    this.#client = client;
    this.#signal = signal;
  }

  /** Returns the live object. `autoscaled` leaves an existing Deployment at the size that it has. */
  async ensure(
    rendered: Provisioned,
    cached: Provisioned | undefined,
    autoscaled: boolean,
  ): Promise<Provisioned> {
    const stamped = withDigest(rendered);
    const wanted = autoscaled ? withReplicas(stamped, undefined) : stamped;
    if (cached && this.#isSettled(wanted, cached)) return cached;

    // The cache lags behind our own writes, and holds no one else's objects.
    const live = await this.#ownedOrAbsent(wanted);
    if (live && this.#isSettled(wanted, live)) return live;

    const applied = live ? await this.#update(stamped, live, autoscaled) : await this.#create(stamped);
    const mutations = differences(wanted, applied).join();
    if (mutations) this.#mutations.set(keyOf(wanted), mutations + digestOf(wanted));
    else this.#mutations.delete(keyOf(wanted));
    return applied;
  }

  async remove(object: Provisioned): Promise<void> {
    if (object.metadata.deletionTimestamp) return;
    await this.#client.delete(pathOf(object), object.metadata.uid, this.#signal);
  }

  forget(key: ObjectKey): void {
    this.#mutations.delete(key);
  }

  #isSettled(wanted: Provisioned, live: Provisioned): boolean {
    if (hasStrayPorts(wanted, live)) return false;
    const found = differences(wanted, live).join();
    return found === '' || found + digestOf(wanted) === this.#mutations.get(keyOf(wanted));
  }

  async #ownedOrAbsent(wanted: Provisioned): Promise<Provisioned | undefined> {
    const live = await this.#get(wanted);
    if (!live) return undefined;
    const [owner, gateway] = [owningGateway(live.metadata), owningGateway(wanted.metadata)];
    if (owner?.uid === gateway?.uid) return live;
    const what = `${wanted.kind} ${wanted.metadata.name}`;
    if (owner?.name !== gateway?.name || live.metadata.labels?.[COMPONENT_LABEL] !== 'proxy') {
      throw new NameTaken(
        `The ${what} exists and does not belong to this Gateway. Delete it, or rename the Gateway.`,
      );
    }
    // Ours, from an earlier Gateway of the same name.
    await this.remove(live);
    if (await this.#get(wanted))
      throw new NameTaken(`Waiting for the ${what} of an earlier Gateway to be deleted.`);
    return undefined;
  }

  #get(object: Provisioned): Promise<Provisioned | undefined> {
    return this.#client.get(pathOf(object), { signal: this.#signal });
  }

  /** Not forced, so it yields to an object that someone has made since we looked. */
  #create(object: Provisioned): Promise<Provisioned> {
    return this.#client.apply(pathOf(object), object, this.#signal, false);
  }

  async #update(object: Provisioned, live: Provisioned, autoscaled: boolean): Promise<Provisioned> {
    const { uid, resourceVersion } = live.metadata;
    // Dropping `replicas` would reset it to 1, so it is restated, unless the autoscaler moves first.
    // Zero is not kept, as an autoscaler never scales up from there.
    const body = autoscaled
      ? {
          ...withReplicas(object, live.spec?.replicas || object.spec?.replicas),
          metadata: { ...object.metadata, uid, resourceVersion },
        }
      : { ...object, metadata: { ...object.metadata, uid } };
    const apply = (): Promise<Provisioned> => this.#client.apply(pathOf(object), body, this.#signal);
    try {
      const applied = await apply();
      if (!hasStrayPorts(object, applied)) return applied;
    } catch (error) {
      if (object.kind !== 'Service' || !hasStatus(error, 422)) throw error;
    }
    // An apply cannot remove a port that someone else added, and fails if that port took our name.
    await this.#client.request('PATCH', pathOf(object), {
      body: { metadata: { uid }, spec: { ports: object.spec?.ports } },
      contentType: 'application/merge-patch+json',
      signal: this.#signal,
    });
    return apply();
  }
}

function pathOf({ kind, metadata }: Provisioned): string {
  return resourcePath(PROVISIONED_TYPES[kind], metadata.namespace, metadata.name);
}

function withDigest(object: Provisioned): Provisioned {
  const annotations = { ...object.metadata.annotations, [DIGEST_ANNOTATION]: digest(JSON.stringify(object)) };
  return { ...object, metadata: { ...object.metadata, annotations } };
}

function digestOf(object: Provisioned): string | undefined {
  return object.metadata.annotations?.[DIGEST_ANNOTATION];
}

function withReplicas(object: Provisioned, replicas: number | undefined): Provisioned {
  return { ...object, spec: { ...object.spec, replicas } };
}

function hasStrayPorts(wanted: Provisioned, live: Provisioned): boolean {
  return (live.spec?.ports?.length ?? 0) > (wanted.spec?.ports?.length ?? 0);
}
