import { isDeepStrictEqual } from 'node:util';
import type { Logger } from 'pino';
import { CONTROLLER_NAME } from '../../crds/names.ts';
import type { GatewayState, Infrastructure } from '../compile/core/contract.ts';
import { GATEWAY_CLASSES, GATEWAYS } from '../kinds.ts';
import { hasStatus, resourcePath } from '../kube/api.ts';
import type { KubeClient } from '../kube/client.ts';
import { WorkQueue } from '../kube/work-queue.ts';
import { keyOf, type KubeObject } from '../objects.ts';
import { Applier, NameTaken } from './applier.ts';
import { Inventory } from './inventory.ts';
import { isProvisionedBy, owningGateway } from './metadata.ts';
import type { ProxyInstallation } from './pod.ts';
import { nameOf, type Provisioned, type ProvisionedKind, render } from './render.ts';
import { type Fault, stateOf } from './state.ts';
import { hasTakenOver, isWorkload } from './workloads.ts';
import { setOrDelete } from '../maps.ts';

export interface ProvisionerOptions extends ProxyInstallation {
  client: KubeClient;
  log: Logger;
  /** Absent: all of them. */
  namespaces: string[] | undefined;
  /** The PEM CA certificates by which proxies know the controller. */
  trustBundle: string;
  sweepIntervalMs?: number;
  onState(gateway: string, state: GatewayState): void;
}

const SWEEP_INTERVAL_MS = 30_000;
/** What comes after these refers to them by name, and must never refer to someone else's. */
const PREREQUISITES = new Set<ProvisionedKind>(['ServiceAccount', 'ConfigMap', 'Deployment', 'DaemonSet']);

export class Provisioner {
  readonly #options: ProvisionerOptions;
  readonly #stopping = new AbortController();
  readonly #wanted = new Map<string, Infrastructure>();
  readonly #reported = new Map<string, GatewayState>();
  readonly #applier: Applier;
  readonly #inventory: Inventory;
  readonly #queue: WorkQueue;
  readonly #sweeper: NodeJS.Timeout;
  /** Gateways that wait for their namespace's inventory. */
  readonly #unlisted = new Set<string>();
  #trustBundle: string;
  #knowsEveryGateway = false;

  constructor(options: ProvisionerOptions) {
    this.#options = options;
    this.#trustBundle = options.trustBundle;
    this.#applier = new Applier(options.client, this.#stopping.signal);
    this.#queue = new WorkQueue({
      concurrency: 4,
      work: (key) => this.#reconcile(key),
      onError: (gateway, error) => {
        const level = hasStatus(error, 409) ? 'debug' : 'warn';
        options.log[level]({ gateway, error: String(error) }, 'cannot provision; retrying');
      },
    });
    // The compiler says nothing when a Gateway that it does not accept passes to another controller.
    this.#sweeper = setInterval(() => this.#queueUnwanted(), options.sweepIntervalMs ?? SWEEP_INTERVAL_MS);
    this.#inventory = new Inventory({
      ...options,
      onListed: () => {
        for (const key of this.#unlisted) this.#queue.add(key);
        this.#unlisted.clear();
      },
      onChange: (gateway, { key, object }) => {
        if (!object) this.#applier.forget(key);
        if (this.#knowsEveryGateway) this.#queue.add(gateway);
      },
    });
  }

  /** The first call holds every Gateway: what belongs to none of them is then swept. */
  apply(changes: ReadonlyMap<string, Infrastructure | undefined>): void {
    for (const [key, gateway] of changes) {
      if (gateway?.uid !== this.#wanted.get(key)?.uid) this.#reported.delete(key);
      setOrDelete(this.#wanted, key, gateway);
      this.#queue.add(key);
    }
    if (this.#knowsEveryGateway) return;
    this.#knowsEveryGateway = true;
    this.#queueUnwanted();
  }

  setTrustBundle(pem: string): void {
    this.#trustBundle = pem;
    for (const key of this.#wanted.keys()) this.#queue.add(key);
  }

  /** Nothing more is written. */
  stop(): void {
    this.#stopping.abort();
    clearInterval(this.#sweeper);
    this.#queue.stop();
    this.#inventory.stop();
  }

  async #reconcile(key: string): Promise<void> {
    if (!this.#inventory.covers(key)) return void this.#unlisted.add(key);
    const gateway = this.#wanted.get(key);
    await (gateway ? this.#provision(key, gateway) : this.#sweep(key));
  }

  async #provision(key: string, gateway: Infrastructure): Promise<void> {
    const held = this.#inventory.objectsOf(key);
    const objects = render(gateway, this.#options, this.#trustBundle);
    const autoscaled = 'maxReplicas' in gateway.workload.scale;
    const failures: unknown[] = [];

    // First, so that an autoscaler that is no longer wanted cannot undo a fixed size.
    for (const object of underOurNames(held.values(), gateway.name)) {
      if (!isWorkload(object) && !objects.some(({ kind }) => kind === object.kind))
        await this.#applier.remove(object);
    }
    for (const object of objects) {
      try {
        const cached = held.get(keyOf(object));
        const keepsSize = autoscaled && object.kind === 'Deployment';
        held.set(keyOf(object), await this.#applier.ensure(object, cached, keepsSize));
      } catch (error) {
        if (!faultOf(error)) throw error;
        failures.push(error);
        if (PREREQUISITES.has(object.kind)) break;
      }
    }

    const owned = underOurNames(held.values(), gateway.name).filter(
      ({ metadata }) => owningGateway(metadata)?.uid === gateway.uid,
    );
    const service = owned.find(({ kind }) => kind === 'Service');
    const workload = owned.find(({ kind }) => kind === gateway.workload.kind);
    // After a change of kind, the Service selects the pods of both until the new ones can take the load.
    const previous = owned.find((object) => isWorkload(object) && object.kind !== gateway.workload.kind);
    if (previous && hasTakenOver(workload, previous)) await this.#applier.remove(previous);
    this.#report(
      key,
      gateway,
      stateOf(gateway, { service, workload, previous, fault: faultOf(failures[0]) }),
    );
    // No watch tells us when someone else's object goes or a quota is raised, so the queue retries.
    if (failures.length > 0) throw failures[0];
  }

  #report(key: string, gateway: Infrastructure, state: GatewayState): void {
    if (this.#stopping.signal.aborted || this.#wanted.get(key) !== gateway) return;
    if (isDeepStrictEqual(this.#reported.get(key), state)) return;
    this.#reported.set(key, state);
    this.#options.onState(key, state);
  }

  /**
   * A Gateway that is merely not accepted keeps its pods and its address: a typo in its parameters
   * or its class's name, or a class that is being reinstalled, must not tear down a load balancer.
   */
  async #sweep(key: string): Promise<void> {
    const [namespace, name = ''] = key.split('/');
    const objects = underOurNames(this.#inventory.objectsOf(key).values(), name).filter(({ metadata }) =>
      isProvisionedBy(metadata, this.#options.controllerName),
    );
    if (objects.length === 0) return;
    const uid = await this.#uidIfOurs(namespace, name);
    for (const object of objects) {
      if (owningGateway(object.metadata)?.uid !== uid) await this.#applier.remove(object);
    }
  }

  /** A Gateway stays ours until it is deleted or its class names another controller. */
  async #uidIfOurs(namespace: string | undefined, name: string): Promise<string | undefined> {
    const read = <Spec>(path: string): Promise<(KubeObject & { spec: Spec }) | undefined> =>
      this.#options.client.get(path, { signal: this.#stopping.signal });
    const gateway = await read<{ gatewayClassName: string }>(resourcePath(GATEWAYS, namespace, name));
    if (!gateway) return undefined;
    const classPath = resourcePath(GATEWAY_CLASSES, undefined, gateway.spec.gatewayClassName);
    const found = await read<{ controllerName: string }>(classPath);
    const { controllerName = CONTROLLER_NAME } = this.#options;
    return !found || found.spec.controllerName === controllerName ? gateway.metadata.uid : undefined;
  }

  #queueUnwanted(): void {
    if (!this.#knowsEveryGateway) return;
    for (const key of this.#inventory.gateways()) if (!this.#wanted.has(key)) this.#queue.add(key);
  }
}

/** Leaves out a user's copy of a provisioned object, which has its labels and owner under another name. */
function underOurNames(objects: Iterable<Provisioned>, gatewayName: string): Provisioned[] {
  return [...objects].filter(({ kind, metadata }) => metadata.name === nameOf(kind, gatewayName));
}

/** Only for what someone must put right. An unreachable API server says nothing about a Gateway. */
function faultOf(error: unknown): Fault | undefined {
  if (error instanceof NameTaken) return { reason: 'Invalid', message: error.message };
  if (hasStatus(error, 400, 422)) return { reason: 'Invalid', message: error.message };
  // How the API server answers a patch with a misspelt field.
  if (hasStatus(error, 500) && error.message.includes('typed patch object'))
    return { reason: 'Invalid', message: error.message };
  if (hasStatus(error, 403)) return { reason: 'NoResources', message: error.message };
  return undefined;
}
