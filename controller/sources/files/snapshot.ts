import { isDeepStrictEqual } from 'node:util';
import type { Problem } from '../../compile/core/contract.ts';
import { watchedKind } from '../../kinds.ts';
import { keyOf, type KubeObject, type ObjectChange, type ObjectKey, objectKey } from '../../objects.ts';
import { LIMITS } from './limits.ts';
import { allTargets, isPolicy, targetKey, targetsAreKnown, targetsOf } from './policies.ts';
import { type Fault, type FileProblem, formatPath, parsePath } from './problem.ts';
import { type Entry, problemAt, type Reading } from './reader.ts';
import { ROUTE_KINDS } from '../../compile/core/api/routes.ts';
import { kindOf } from '../../compile/core/store.ts';
import { CONTROLLER_NAME, GATEWAY_API_GROUP } from '../../../crds/names.ts';

interface Admitted {
  object: KubeObject;
  refusal?: string;
  /** The last version that was valid. */
  lastGood?: KubeObject;
}

/** What the files amount to at one moment. */
export interface Snapshot {
  /** What the compiler is to see. */
  objects: ReadonlyMap<ObjectKey, Admitted>;
  /** Where each object is written, valid or not. */
  entries: ReadonlyMap<ObjectKey, Entry>;
  /** The objects whose text the API server would refuse. */
  invalid: ReadonlySet<ObjectKey>;
  problems: FileProblem[];
  /** False when a guard may be missing from `objects`, or has come loose. They must then not be served. */
  safe: boolean;
}

/** In a Secret, a missing space or an unquoted comma turns part of a value into a key. */
function fieldOf({ object }: Entry, { path, unknown }: Fault): string {
  const mayBeSecret = object?.kind === 'Secret' && unknown && !/^[a-zA-Z]{1,12}$/.test(String(path.at(-1)));
  return formatPath(mayBeSecret ? path.slice(0, -1) : path);
}

function faultProblems(entry: Entry): FileProblem[] {
  return entry.faults.slice(0, LIMITS.faultsPerObject).map((fault) =>
    problemAt(entry, fault.path, {
      field: fieldOf(entry, fault),
      reason: 'Invalid',
      message: fault.message,
    }),
  );
}

function conflictProblems([first, ...others]: Entry[]): FileProblem[] {
  return others
    .filter((other) => !isDeepStrictEqual(other.object, first?.object))
    .map((other) => {
      const message = `is also defined, differently, at ${first?.file}:${first?.lineOf([])}; rename or remove one`;
      return problemAt(other, ['metadata', 'name'], { field: 'metadata.name', reason: 'Invalid', message });
    });
}

/** An object that keeps its last good version needs the policies that were aimed at that version. */
function losesGuard(next: Snapshot['objects'], invalid: ReadonlySet<ObjectKey>, served: Snapshot): boolean {
  return served.objects.entries().some(([key, { object }]) => {
    if (!isPolicy(object)) return false;
    const kept = targetsOf(next.get(key)?.object);
    return targetsOf(object).some(
      (target) =>
        invalid.has(targetKey(object, target)) && !kept.some((other) => isDeepStrictEqual(other, target)),
    );
  });
}

/** A typo in a name or a namespace looks like one object leaving and an invalid one of its kind arriving. */
function looksRenamed(
  entries: Snapshot['entries'],
  invalid: ReadonlySet<ObjectKey>,
  served: Snapshot,
): boolean {
  const newcomers = [...invalid].filter((key) => !served.entries.has(key));
  const kinds = new Set(newcomers.map((key) => entries.get(key)?.object?.kind));
  return served.entries
    .entries()
    .some(([key, { object }]) => !entries.has(key) && served.objects.has(key) && kinds.has(object?.kind));
}

function gainsTarget(objects: Snapshot['objects'], served: Snapshot): boolean {
  return objects
    .keys()
    .some(
      (key) => [...ROUTE_KINDS, 'Gateway', 'ListenerSet'].includes(kindOf(key)) && !served.objects.has(key),
    );
}

/**
 * Decides what each object in the files comes to. `served` supplies the last good versions, and `faults`
 * what the compiler has found wrong.
 */
export function takeSnapshot(
  reading: Reading,
  served?: Snapshot,
  faults?: ReadonlyMap<ObjectKey, Problem[]>,
): Snapshot {
  const objects = new Map<ObjectKey, Admitted>();
  const entries = new Map<ObjectKey, Entry>();
  const invalid = new Set<ObjectKey>();
  const problems = [reading.unreadable];
  let safe = reading.unreadable.length === 0;
  let targetsInDoubt = false;

  const all = [...reading.files.values()].flatMap((file) => file.entries);
  for (const [key, copies] of Map.groupBy(all, ({ object }) => object && keyOf(object))) {
    const [entry] = copies;
    const found = [...copies.flatMap(faultProblems), ...(key === undefined ? [] : conflictProblems(copies))];
    if (key === undefined || copies.some(({ ambiguous }) => ambiguous)) safe = false;
    problems.push(found);
    if (key === undefined || entry?.object === undefined) continue;

    entries.set(key, entry);
    const lastGood = served?.objects.get(key)?.lastGood;
    if (faults?.has(key) && !lastGood) {
      // The compiler closes its targets, and reports it.
      objects.set(key, { object: entry.object });
      continue;
    }
    for (const fault of faults?.get(key) ?? []) found.push(problemAt(entry, parsePath(fault.field), fault));
    const [problem] = found;
    if (problem === undefined) {
      objects.set(key, { object: entry.object, lastGood: entry.object });
      continue;
    }
    invalid.add(key);
    if (!watchedKind(entry.object.kind)?.policy?.closesTargets) {
      if (lastGood) objects.set(key, { object: lastGood, lastGood });
    } else if (lastGood) {
      const known = copies.filter(targetsAreKnown);
      targetsInDoubt ||= known.length < copies.length;
      // It also covers the targets that the edit adds, which would otherwise be open.
      const targets = allTargets([lastGood, ...known.map(({ object }) => object)]);
      objects.set(key, {
        object: { ...lastGood, spec: { ...(lastGood.spec as object), ...targets } },
        lastGood,
      });
    } else if (copies.every(targetsAreKnown)) {
      const { apiVersion, kind, metadata } = entry.object;
      const object = { apiVersion, kind, metadata, spec: allTargets(copies.map((copy) => copy.object)) };
      objects.set(key, { object, refusal: `${problem.field}: ${problem.message}` });
    } else {
      safe = false;
    }
  }

  addImplied(objects, entries);
  if (served && invalid.size > 0) {
    safe &&= !losesGuard(objects, invalid, served) && !looksRenamed(entries, invalid, served);
    // A new route may be the one that the edit was to guard.
    if (targetsInDoubt && gainsTarget(objects, served)) safe = false;
  }
  return { objects, entries, invalid, problems: problems.flat(), safe };
}

export function changesBetween(before: Snapshot | undefined, after: Snapshot): ObjectChange[] {
  const changes: ObjectChange[] = [];
  for (const [key, { object, refusal }] of after.objects) {
    const old = before?.objects.get(key);
    if (old?.refusal === refusal && isDeepStrictEqual(old?.object, object)) continue;
    changes.push(refusal === undefined ? { key, object } : { key, object, refusal });
  }
  for (const key of before?.objects.keys() ?? []) if (!after.objects.has(key)) changes.push({ key });
  return changes;
}

export const DEFAULT_CLASS = 'sluice';

const defaultClass: KubeObject = {
  apiVersion: `${GATEWAY_API_GROUP}/v1`,
  kind: 'GatewayClass',
  metadata: { name: DEFAULT_CLASS, generation: 1 },
  spec: { controllerName: CONTROLLER_NAME },
};

/** Adds what a cluster would have unasked: our GatewayClass, and each namespace with the label of its name. */
export function addImplied(
  objects: Map<ObjectKey, { object: KubeObject }>,
  declared: ReadonlyMap<ObjectKey, unknown>,
): void {
  if (!declared.has(keyOf(defaultClass))) objects.set(keyOf(defaultClass), { object: defaultClass });
  const names = Array.from(objects.values(), ({ object: { kind, metadata } }) =>
    kind === 'Namespace' ? metadata.name : metadata.namespace,
  );
  for (const name of new Set(names)) {
    if (name === undefined) continue;
    const key = objectKey('Namespace', undefined, name);
    const labels = { ...objects.get(key)?.object.metadata.labels, 'kubernetes.io/metadata.name': name };
    objects.set(key, { object: { apiVersion: 'v1', kind: 'Namespace', metadata: { name, labels } } });
  }
}
