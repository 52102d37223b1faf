import type { Manifests } from '../../e2e/testing/manifests.ts';
import type { Ports, Rig } from './rig.ts';

/** What became of an attempt, in words: `200`, `413 body_too_large ...`, `closed`. */
export type Outcome = string;

export interface Trial {
  /** The start of a row's name; see `Row`. */
  row: string;
  /** Other rows that state the same limit. */
  also?: string[];
  /** Words of that row. Their number is the size that is tried, so the docs cannot drift from the trial. */
  limit: string;
  /** Replaces that number, where the area sets the limit or it follows from the memory cap. */
  size?: number;
  what: string;
  /** Called as the area starts, for a wait that goes on beside the other trials. */
  begin?(rig: Rig): void;
  attempt(size: number, rig: Rig): Promise<Outcome>;
  /** The outcome at the limit, by default 200. False where that is not tried. */
  at?: RegExp | false;
  /** The outcome at one more than the limit. */
  above: RegExp;
  /** The outcome far above, by default the same. False where there is no such step, as for a timeout. */
  far?: RegExp | false;
  /** By default 100 times the limit. */
  farSize?: number;
  /** The limit is on a reply, or it spares some of the requests, so the backend may see whole ones. */
  reachesBackend?: true;
  /** The overload guard may turn the bystander away for a while, which is counted and printed. */
  mayShed?: true;
  /** For each attempt. */
  withinMs?: number;
  /** The worst latency that the bystander may meet. */
  bystanderMs?: number;
}

/** Trials that share one proxy. */
export interface Area {
  name: string;
  /** It takes minutes and little CPU, so it runs beside the other areas. */
  isMostlyIdle?: true;
  /** Fetches programs, before the run enters a network that has no way out. */
  install?(): Promise<unknown>;
  /** Besides the Gateway `edge`, the Service `backend`, the route `plain` and the bystander's. */
  manifests?(ports: Ports): Manifests | Promise<Manifests>;
  /** Starts what its trials share, once the proxy is ready. */
  setUp?(rig: Rig): unknown;
  trials: Trial[];
}

export const times = <Item>(count: number, make: (index: number) => Item): Item[] =>
  Array.from({ length: count }, (_, index) => make(index));

/** As in `200 x512, 503 x1`. */
export function tally(outcomes: Outcome[]): Outcome {
  const groups = Map.groupBy(outcomes, (outcome) => outcome.split(' ', 2).join(' '));
  return [...groups]
    .map(([outcome, all]) => `${outcome} x${all.length}`)
    .toSorted()
    .join(', ');
}
