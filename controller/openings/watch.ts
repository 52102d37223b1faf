import { isDeepStrictEqual } from 'node:util';
import type { ConfigDelta, Resource } from '../../common/config/resources.ts';
import type { Problem } from '../compile/core/contract.ts';
import type { KubeObject, ObjectKey } from '../objects.ts';
import { type Routing, routingOf } from './claims.ts';
import {
  describeOpening,
  findOpenings,
  type Opening,
  type PolicyFacts,
  remember,
  stillOpen,
} from './openings.ts';

/** A review reads a whole config, so changes share one. It also lets an apply of several objects finish. */
const SETTLE_MS = 3000;

export interface OpeningWatchOptions {
  objects: ReadonlyMap<ObjectKey, KubeObject>;
  /** Absent for a Gateway that is no longer served. */
  config(gateway: string): Iterable<Resource> | undefined;
  onChange(policy: ObjectKey): void;
}

interface Reviewed {
  routing: Routing;
  /** Each policy as it was then. */
  policies: Map<ObjectKey, KubeObject | undefined>;
  open: Opening[];
}

function intentOf(policy: KubeObject | undefined): unknown {
  return [policy?.spec, policy?.metadata.annotations];
}

/** A cluster cannot refuse an edit that opens a route, so this reports it until it is mended. */
export class OpeningWatch {
  readonly #options: OpeningWatchOptions;
  readonly #reviewed = new Map<string, Reviewed>();
  readonly #due = new Set<string>();
  #byPolicy = new Map<ObjectKey, Opening[]>();
  #timer: NodeJS.Timeout | undefined;

  constructor(options: OpeningWatchOptions, gateways: Iterable<string>) {
    this.#options = options;
    for (const gateway of gateways) this.#review(gateway);
  }

  onCompiled(edited: readonly ObjectKey[], configs: ReadonlyMap<string, ConfigDelta | undefined>): void {
    for (const [gateway, delta] of configs) {
      const routed =
        delta?.upserts.some(({ type }) => ['httpRoute', 'listener', 'destination'].includes(type)) ?? true;
      if (routed || delta?.removals.some((key) => /^(httpRoute|listener):/.test(key))) this.#due.add(gateway);
    }
    for (const [gateway, { policies }] of this.#reviewed) {
      if (edited.some((key) => policies.has(key))) this.#due.add(gateway);
    }
    if (this.#due.size > 0) this.#timer ??= setTimeout(() => this.#settle(), SETTLE_MS);
  }

  problemsOf(policy: ObjectKey): Problem[] {
    const openings = this.#byPolicy.get(policy) ?? [];
    return openings.map((each) => ({ field: 'spec', reason: 'TargetLost', message: describeOpening(each) }));
  }

  stop(): void {
    clearTimeout(this.#timer);
  }

  #settle(): void {
    this.#timer = undefined;
    for (const gateway of this.#due) this.#review(gateway);
    this.#due.clear();
    const before = this.#byPolicy;
    const open = this.#reviewed.values().flatMap((each) => each.open);
    this.#byPolicy = Map.groupBy(open, ({ policy }) => policy);
    for (const policy of new Set([...before.keys(), ...this.#byPolicy.keys()]))
      this.#options.onChange(policy);
  }

  #review(gateway: string): void {
    const { objects } = this.#options;
    const config = [...(this.#options.config(gateway) ?? [])];
    const last = this.#reviewed.get(gateway);
    this.#reviewed.delete(gateway);
    if (config.length === 0 || (!last && !config.some(({ type }) => type === 'policy'))) return;

    const current = routingOf([config]);
    const facts: PolicyFacts = {
      changed: (key) => !isDeepStrictEqual(intentOf(last?.policies.get(key)), intentOf(objects.get(key))),
      object: (key) => objects.get(key),
    };
    const open = last
      ? [...stillOpen(last.open, current, facts), ...findOpenings(last.routing, current, facts)]
      : [];
    const routing = last ? remember(last.routing, current, facts) : current;
    const keys = new Set([
      ...routing.claims.flatMap(({ policies }) => policies),
      ...open.map(({ policy }) => policy),
    ]);
    if (keys.size === 0) return;
    const policies = new Map(keys.values().map((key) => [key, objects.get(key)]));
    const distinct = new Map(open.map((each) => [`${each.policy} ${each.now.route} ${each.now.rule}`, each]));
    this.#reviewed.set(gateway, { routing, policies, open: [...distinct.values()] });
  }
}
