import type { Condition } from '../../../controller/compile/core/contract.ts';
import type { KubeObject } from '../../../controller/objects.ts';
import { isSluiceController } from '../../../crds/names.ts';

/** These are a fault when they are true. */
const NEGATIVE = ['Conflicted', 'PartiallyInvalid', 'OverlappingTLSConfig'];

export interface Fault {
  reason: string;
  message: string;
}

interface Entry {
  name?: string;
  controllerName?: string;
  conditions?: Partial<Condition>[];
}

interface Status extends Entry {
  parents?: Entry[];
  ancestors?: Entry[];
  listeners?: Entry[];
}

/** The top-level conditions, and those in our own entries. */
export function conditionsOf(object: KubeObject): (Partial<Condition> & { listener?: string })[] {
  const status = (object.status ?? {}) as Status;
  const shared = [...(status.parents ?? []), ...(status.ancestors ?? [])];
  const ours = shared.filter(({ controllerName }) => isSluiceController(controllerName));
  return [status, ...(status.listeners ?? []), ...ours].flatMap(({ name, conditions = [] }) =>
    conditions.map((condition) => ({ ...condition, listener: name })),
  );
}

export function faultsOf(object: KubeObject): Fault[] {
  const conditions = conditionsOf(object);
  const { generation = 1 } = object.metadata;
  if (!conditions.some(({ observedGeneration = 0 }) => observedGeneration > 0)) {
    return [{ reason: 'Pending', message: 'The controller has written no status for it.' }];
  }
  const failing = conditions
    // A Canary that is still on its way is not at fault, and one that rolled back is not Ready.
    .filter(({ type }) => type !== 'Complete')
    .filter(({ type = '', status }) => (status === 'True') === NEGATIVE.includes(type));
  const general = new Set(
    failing.flatMap(({ listener, message }) => (listener === undefined ? message : [])),
  );
  const faults = failing
    // Each listener repeats what is wrong with its whole Gateway.
    .filter(({ listener, message }) => listener === undefined || !general.has(message))
    .map(({ listener, reason = '', message = '' }) => ({
      reason,
      message: listener === undefined ? message : `Listener ${listener}: ${message}`,
    }));
  if (conditions.some(({ observedGeneration = generation }) => observedGeneration < generation)) {
    faults.push({
      reason: 'Stale',
      message: `The controller has not yet answered generation ${generation}.`,
    });
  }
  // One fault often shows in several conditions.
  return [...new Map(faults.map((fault) => [fault.message, fault])).values()];
}
