import { isDeepStrictEqual } from 'node:util';
import type { Problem } from '../../compile/core/contract.ts';
import { CLOSES_TARGETS } from '../../compile/attachment/policy-status.ts';
import { kindOf } from '../../compile/core/store.ts';
import { watchedKind } from '../../kinds.ts';
import type { KubeObject, ObjectKey } from '../../objects.ts';
import { type Routing, routingOf } from '../../openings/claims.ts';
import { describeOpening, findOpenings, type PolicyFacts, remember } from '../../openings/openings.ts';
import { Compilation } from './compilation.ts';
import { isPolicy } from './policies.ts';
import { problemAt, type Reading } from './reader.ts';
import { changesBetween, type Snapshot, takeSnapshot } from './snapshot.ts';
import { strayProblems } from './strays.ts';

/** A snapshot, and where it sends requests. */
export interface Verdict {
  snapshot: Snapshot;
  routing: Routing;
}

/** The object itself is at fault, rather than something that it names. */
function isOwnFault({ reason, field }: Problem): boolean {
  return (
    ['Invalid', 'UnsupportedValue', 'InternalError'].includes(reason) && !field.startsWith('spec.target')
  );
}

/** The last good version serves instead, so nothing is closed. */
function withoutOutage(fault: Problem): Problem {
  return { ...fault, message: fault.message.replace(CLOSES_TARGETS, '') };
}

function versionOf({ objects }: Snapshot, key: ObjectKey): KubeObject | undefined {
  const admitted = objects.get(key);
  return admitted?.lastGood ?? admitted?.object;
}

/** Compiles the files before they are served. Its compiler is its own, so a refusal leaves no trace. */
export class Trial {
  readonly #compilation = new Compilation();
  #compiled: Snapshot | undefined;

  judge(reading: Reading, served?: Verdict): Verdict {
    let snapshot = takeSnapshot(reading, served?.snapshot);
    const nowhere = routingOf([]);
    if (!snapshot.safe || !snapshot.objects.values().some(({ object }) => isPolicy(object))) {
      return { snapshot, routing: nowhere };
    }
    this.#compile(snapshot);
    const faults = this.#faults(snapshot, served?.snapshot);
    if (faults.size > 0) this.#compile((snapshot = takeSnapshot(reading, served?.snapshot, faults)));
    const routing = routingOf(this.#compilation.configs.values().map((config) => config.values()));
    if (served === undefined || !snapshot.safe) return { snapshot, routing };

    const facts = this.#facts(served.snapshot, snapshot);
    const refusals = findOpenings(served.routing, routing, facts).map((opening) =>
      problemAt(snapshot.entries.get(opening.now.route)!, ['spec', 'rules', opening.now.rule], {
        field: '',
        reason: 'Unguarded',
        message: describeOpening(opening),
      }),
    );
    if (refusals.length === 0) return { snapshot, routing: remember(served.routing, routing, facts) };
    // The compiler's problems say which reference leads nowhere.
    const problems = [...refusals, ...this.#compilation.problems(snapshot)];
    return { snapshot: { ...snapshot, problems, safe: false }, routing: nowhere };
  }

  #compile(snapshot: Snapshot): void {
    // Those that are left out can be very many.
    this.#compilation.apply(
      changesBetween(this.#compiled, snapshot).filter(({ key }) => !watchedKind(kindOf(key))?.outsideRouting),
    );
    this.#compiled = snapshot;
  }

  #problemsOf(key: ObjectKey): Problem[] {
    return this.#compilation.reports.get(key)?.problems ?? [];
  }

  /** The new versions of policies that fit their schemas and do not compile. */
  #faults({ objects, invalid }: Snapshot, served?: Snapshot): Map<ObjectKey, Problem[]> {
    const faults = new Map<ObjectKey, Problem[]>();
    for (const [key, { object }] of objects) {
      const found = isPolicy(object) && !invalid.has(key) ? this.#problemsOf(key).filter(isOwnFault) : [];
      if (found.length > 0 && !isDeepStrictEqual(object, served?.objects.get(key)?.lastGood))
        faults.set(key, found.map(withoutOutage));
    }
    return faults;
  }

  #facts(before: Snapshot, after: Snapshot): PolicyFacts {
    const missesTarget = (key: ObjectKey, policy: KubeObject): boolean =>
      [...this.#problemsOf(key), ...strayProblems(policy, after)].some(
        ({ reason }) => reason === 'TargetNotFound',
      );
    const arrived = [...after.objects].filter(([key]) => !before.objects.has(key));
    const known = new Map<ObjectKey, boolean>();

    // A policy that now misses its target, here or in another namespace, has a typo and no new purpose.
    function changed(key: ObjectKey): boolean {
      const [old, current] = [versionOf(before, key), versionOf(after, key)];
      if (current) return !isDeepStrictEqual(old, current) && (!old || !missesTarget(key, current));
      return !arrived.some(
        ([other, { object }]) =>
          object.kind === old?.kind &&
          object.metadata.name === old.metadata.name &&
          missesTarget(other, object),
      );
    }
    return {
      changed: (key) => known.get(key) ?? known.set(key, changed(key)).get(key)!,
      object: (key) => versionOf(after, key) ?? versionOf(before, key),
    };
  }
}
