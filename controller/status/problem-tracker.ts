import type { Logger } from 'pino';
import type { Problem } from '../compile/core/contract.ts';
import { explain } from '../compile/core/problems.ts';
import { setOrDelete } from '../maps.ts';
import type { ObjectKey } from '../objects.ts';

const MAX_NAMED_PER_NAMESPACE = 100;
const MAX_DETAIL_LENGTH = 2048;

export const PROBLEMS_GAUGE = {
  name: 'sluice_config_problems',
  help: 'Objects that are not served as written, by the reason in their status.',
};

export interface ProblemSeries {
  labels: { kind: string; object_namespace: string; name: string; reason: string };
  value: number;
}

/**
 * What is wrong with each object right now. It logs a problem when it appears and when it is gone,
 * and is the source of the gauge and of Events. Any problem in a compiler's report ends up here.
 */
export class ProblemTracker {
  readonly #log: Logger;
  readonly #onNew: ((key: ObjectKey, reason: string) => void) | undefined;
  readonly #open = new Map<ObjectKey, Map<string, Problem[]>>();

  constructor(log: Logger, onNew?: (key: ObjectKey, reason: string) => void) {
    this.#log = log;
    this.#onNew = onNew;
  }

  /** Takes all of the object's problems. Those that it already had are not announced again. */
  set(key: ObjectKey, problems: readonly Problem[]): void {
    const before = this.#open.get(key);
    if (!before && problems.length === 0) return;
    const now = Map.groupBy(problems, ({ reason }) => reason);
    setOrDelete(this.#open, key, now.size > 0 ? now : undefined);
    for (const [reason, group] of now) {
      const known = new Set(before?.get(reason)?.map((each) => explain([each])));
      if (group.every((each) => known.has(explain([each])))) continue;
      this.#log.warn({ object: key, reason, detail: this.detail(key, reason) }, 'an object has a problem');
      this.#onNew?.(key, reason);
    }
    for (const reason of before?.keys() ?? []) {
      if (!now.has(reason)) this.#log.info({ object: key, reason }, 'a problem is gone');
    }
  }

  /** Takes the problems of every object. */
  replace(problems: ReadonlyMap<ObjectKey, readonly Problem[]>): void {
    for (const key of new Set([...this.#open.keys(), ...problems.keys()])) {
      this.set(key, problems.get(key) ?? []);
    }
  }

  /** Absent once the problem is gone. */
  detail(key: ObjectKey, reason: string): string | undefined {
    const group = this.#open.get(key)?.get(reason);
    return group && explain(group).slice(0, MAX_DETAIL_LENGTH).toWellFormed();
  }

  /** Beyond a namespace's share of names, objects are counted under an empty one. */
  series(): ProblemSeries[] {
    const all = new Map<string, ProblemSeries>();
    const counts = new Map<string, number>();
    for (const [key, reasons] of this.#open) {
      const [kind = '', namespace = '', ownName = ''] = key.split('/');
      const count = (counts.get(namespace) ?? 0) + 1;
      counts.set(namespace, count);
      const name = count > MAX_NAMED_PER_NAMESPACE ? '' : ownName;
      for (const reason of reasons.keys()) {
        const id = [kind, namespace, name, reason].join('/');
        // Prometheus gives `namespace` to the pod that it scrapes.
        const labels = { kind, object_namespace: namespace, name, reason };
        all.set(id, { labels, value: (all.get(id)?.value ?? 0) + 1 });
      }
    }
    return [...all.values()];
  }
}
