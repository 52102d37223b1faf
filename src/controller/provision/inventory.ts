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
}

/** The provisioned objects in the cluster, by the `namespace/name` of the Gateway that owns them. */
export class Inventory {
  readonly synced: Promise<unknown>;
  readonly #watchers: Watcher[];
  readonly #owners = new Map<ObjectKey, string>();
  readonly #byGateway = new Map<string, Map<ObjectKey, Provisioned>>();

  constructor({ client, log, namespaces, onChange }: InventoryOptions) {
    const record = (changes: ObjectChange[]): void => {
      for (const change of changes) {
        for (const gateway of [this.#drop(change.key), this.#add(change)])
          if (gateway) onChange(gateway, change);
      }
    };
    const labelSelector = `${COMPONENT_LABEL}=proxy`;
    this.#watchers = (namespaces ?? [undefined]).flatMap((namespace) =>
      Object.values(PROVISIONED_TYPES).map(
        (type) => new Watcher({ client, log, type, namespace, labelSelector, onChange: record }),
      ),
    );
    this.synced = Promise.all(this.#watchers.map((watcher) => watcher.synced));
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
