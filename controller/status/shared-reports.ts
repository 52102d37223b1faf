import { GROUP, isSluiceController } from '../../crds/names.ts';
import type { Condition, Report } from '../compile/core/contract.ts';
import { kindOf } from '../compile/core/store.ts';
import { setOrDelete } from '../maps.ts';
import type { KubeObject, ObjectKey } from '../objects.ts';
import type { Status } from './merge-status.ts';

/** Its message is the controller name of the release that writes the rest of the status. */
const REPORTER = 'sluice.dev/Reporter';

interface State {
  objects: ReadonlyMap<ObjectKey, KubeObject>;
  reports: ReadonlyMap<ObjectKey, Report>;
  plans: ReadonlyMap<ObjectKey, unknown>;
}

/**
 * An object of our own kinds has one Ready condition, however many releases see it. The release that uses
 * the object writes it, and among equals the first. A release counts for as long as it has a GatewayClass.
 */
export class SharedReports {
  readonly #state: State;
  readonly #name: string;
  /** The controller name of each class that is Sluice's. */
  readonly #classes = new Map<ObjectKey, string>();

  constructor(state: State, controllerName: string) {
    this.#state = state;
    this.#name = controllerName;
    for (const key of state.objects.keys()) this.note(key);
  }

  /** Call when an object has changed. Returns whether any other object's report may have changed with it. */
  note(key: ObjectKey): boolean {
    if (kindOf(key) !== 'GatewayClass') return false;
    const spec = this.#state.objects.get(key)?.spec as { controllerName?: string } | undefined;
    const name = isSluiceController(spec?.controllerName) ? spec?.controllerName : undefined;
    const before = this.#classes.get(key);
    const wasShared = this.isShared;
    setOrDelete(this.#classes, key, name);
    return name !== before && (wasShared || this.isShared);
  }

  get isShared(): boolean {
    return this.#classes.values().some((name) => name !== this.#name);
  }

  /** What this release has to say of an object. */
  get(key: ObjectKey): Report | undefined {
    const report = this.#state.reports.get(key);
    const object = this.#state.objects.get(key);
    if (!report || !object?.apiVersion.startsWith(`${GROUP}/`) || !this.isShared) return report;

    const ours = report.status as Status;
    const stored = (object.status ?? {}) as Status;
    const inUse = this.#state.plans.has(key) || isInUse(ours);
    const { generation = 1 } = object.metadata;
    if (!this.#mayWrite(stored, inUse, generation))
      return inUse ? { ...report, status: { ...stored, ancestors: ours.ancestors } } : undefined;
    const claim: Condition = {
      type: REPORTER,
      status: 'True',
      reason: inUse ? 'InUse' : 'First',
      message: this.#name,
      observedGeneration: generation,
    };
    return { ...report, status: { ...ours, conditions: [...(ours.conditions ?? []), claim] } };
  }

  #mayWrite(stored: Status, inUse: boolean, generation: number): boolean {
    const releases = new Set(this.#classes.values());
    if (!releases.has(this.#name)) return false;
    const claim = stored.conditions?.find(({ type }) => type === REPORTER);
    if (!claim || claim.message === this.#name || !releases.has(claim.message)) return true;
    const theyUseIt = claim.reason === 'InUse';
    // An edit is answered by whoever comes first, as the other may have stopped watching this namespace.
    return inUse === theyUseIt ? claim.observedGeneration < generation : inUse;
  }
}

/** Of the kinds whose status depends on their use, policies have ancestors and GatewayParameters say so. */
function isInUse({ ancestors = [], conditions = [] }: Status): boolean {
  return (
    ancestors.some(
      ({ ancestorRef, conditions: own = [] }) =>
        ancestorRef?.kind === 'Gateway' && own[0]?.reason !== 'TargetNotFound',
    ) || conditions.some(({ message }) => message.startsWith('In use by '))
  );
}
