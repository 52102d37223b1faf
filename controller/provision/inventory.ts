import type { Logger } from 'pino';
import type { KubeClient } from '../kube/client.ts';
import { Watcher } from '../kube/watcher.ts';
import type { ObjectChange, ObjectKey } from '../objects.ts';
import { COMPONENT_LABEL, owningGateway } from './metadata.ts';
import { PROVISIONED_TYPES, type Provisioned } from './render.ts';

export interface InventoryOptions {
  client: KubeClient;
  log: Logger;
  /** Absent: all of them. */
  namespaces: string[] | undefined;
  onChange(gateway: string, change: ObjectChange): void;
  /** A namespace, or all of them, can now be relied on. */
  onListed(): void;
}

/** The provisioned objects in the cluster, by the `namespace/name` of the Gateway that owns them. */
export class Inventory {
  readonly #watchers: Watcher[] = [];
  readonly #listed = new Set<string | undefined>();
  readonly #owners = new Map<ObjectKey, string>();
  readonly #byGateway = new Map<string, Map<ObjectKey, Provisioned>>();

  constructor({ client, log, namespaces, onChange, onListed }: InventoryOptions) {
    const record = (changes: ObjectChange[]): void => {
      for (const change of changes) {
        for (const gateway of [this.#drop(change.key), this.#add(change)])
          if (gateway) onChange(gateway, change);
      }
    };
    const labelSelector = `${COMPONENT_LABEL}=proxy`;
    for (const namespace of namespaces ?? [undefined]) {
      const watchers = Object.values(PROVISIONED_TYPES).map(
        (type) => new Watcher({ client, log, type, namespace, labelSelector, onChange: record }),
      );
      this.#watchers.push(...watchers);
      void Promise.all(watchers.map(({ synced }) => synced)).then(() => {
        this.#listed.add(namespace);
        onListed();
      });
    }
  }

  /** Whether the Gateway's namespace has been listed. One that cannot be must not hold up the others. */
  covers(gateway: string): boolean {
    return this.#listed.has(undefined) || this.#listed.has(gateway.split('/')[0]);
  }

  gateways(): string[] {
    return [...this.#byGateway.keys()];
  }

  objectsOf(gateway: string): Map<ObjectKey, Provisioned> {
    return new Map(this.#byGateway.get(gateway));
  }

  stop(): void {
    for (const watcher of this.#watchers) watcher.stop();
  }

  #drop(key: ObjectKey): string | undefined {
    const gateway = this.#owners.get(key);
    if (gateway === undefined) return undefined;
    this.#owners.delete(key);
    const objects = this.#byGateway.get(gateway);
    objects?.delete(key);
    if (objects?.size === 0) this.#byGateway.delete(gateway);
    return gateway;
  }

  #add({ key, object }: ObjectChange): string | undefined {
    const owner = object && owningGateway(object.metadata);
    if (!owner) return undefined;
    const gateway = `${object.metadata.namespace}/${owner.name}`;
    this.#owners.set(key, gateway);
    const objects = this.#byGateway.get(gateway) ?? new Map<ObjectKey, Provisioned>();
    this.#byGateway.set(gateway, objects.set(key, object as Provisioned));
    return gateway;
  }
}
