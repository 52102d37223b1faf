import type { PolicyResource } from '../../common/config/resources.ts';
import type { Part, Prepared, SortedChanges } from '../http/changes.ts';
import { preparing } from '../http/consumer.ts';
import type { MatchedRule } from '../http/exchange.ts';
import {
  type Arrival,
  type Enforcement,
  LAYERS,
  PHASES,
  type Feature,
  type Host,
  type MatchObserver,
  type PolicyKind,
  type PreparedPolicy,
  type Step,
} from '../http/feature.ts';

type AnyKind = PolicyKind<unknown, PreparedPolicy>;

interface Enforceable {
  id: string;
  kind: string;
  policy: PreparedPolicy;
}

/** By id. `undefined` is a policy that cannot be enforced. */
type PreparedPolicies = Map<string, Enforceable | undefined>;

const refuseClosed: Step = (exchange) => {
  exchange.refuse({
    status: 500,
    code: 'invalid_policy',
    detail: "A policy on this route cannot be enforced. The policy's status says why.",
  });
  return false;
};

/** Whatever answers the request from here on is put down to the policy, until the next one decides. */
function decidedBy(id: string | undefined, step: Step): Step {
  return (exchange) => {
    exchange.policy = id;
    if (id !== undefined) exchange.trace?.(id, 'started');
    return step(exchange);
  };
}

const PASSED = decidedBy(undefined, () => true);

function closedBy(id: string | undefined): Enforcement {
  return { steps: [decidedBy(id, refuseClosed)], afterFilters: [], layers: [] };
}

/** A Gateway's policies, and the steps that a list of them amounts to. */
export class PolicySet implements Part {
  /** The loaded kinds that have `matched`. */
  readonly observers: MatchObserver[] = [];
  readonly #context: Host;
  readonly #features: Extract<Feature, { role: 'policy' }>[];
  readonly #kinds = new Map<string, AnyKind>();
  readonly #policies: PreparedPolicies = new Map();

  constructor(context: Host, features: readonly Feature[]) {
    this.#features = features.filter((feature) => feature.role === 'policy');
    this.#context = context;
  }

  async prepare({ policy: policies, consumer: consumers }: SortedChanges): Promise<Prepared> {
    for (const { kind, takesConsumers } of this.#features)
      if (takesConsumers && consumers.upserts.length > 0) await this.#kind(kind);
    const prepared: PreparedPolicies = new Map();
    for (const resource of policies.upserts) prepared.set(resource.id, await this.#prepareOne(resource));
    for (const id of policies.removedIds) prepared.set(id, undefined);
    const previous = [...prepared.keys()].map((id) => this.#policies.get(id));
    return {
      commit: (replaced) => this.#commit(prepared, consumers, replaced),
      retire: () => previous.forEach((old) => old?.policy.close()),
      discard: () => prepared.forEach((unused) => unused?.policy.close()),
    };
  }

  #commit(prepared: PreparedPolicies, consumers: SortedChanges['consumer'], replaced: string[]): void {
    for (const [id, enforceable] of prepared) {
      replaced.push(id);
      if (enforceable === undefined) this.#policies.delete(id);
      else this.#policies.set(id, enforceable);
    }
    if (consumers.upserts.length + consumers.removedIds.length > 0) {
      for (const kind of this.#kinds.values())
        kind.updateConsumers?.(consumers.upserts, consumers.removedIds);
    }
  }

  /** One policy that is missing or broken closes the rule. */
  enforcement(ids: readonly string[], rule: MatchedRule): Enforcement {
    const attached = ids.flatMap((id) => this.#policies.get(id) ?? []);
    if (attached.length < ids.length) return closedBy(ids.find((id) => !this.#policies.has(id)));
    try {
      const byKind = this.#features.flatMap(({ kind: name }) => {
        const ofKind = attached.filter(({ kind }) => kind === name);
        const policies = ofKind.map(({ policy }) => policy);
        // A kind that enforces more than its most specific policy says which of them refuses.
        const id = ofKind.at(-1)?.id;
        return id === undefined ? [] : { id, steps: this.#kinds.get(name)!.steps(policies, rule) };
      });
      const inOrder = PHASES.flatMap((phase) =>
        byKind.flatMap(({ id, steps }) => (steps[phase] ? decidedBy(id, steps[phase]) : [])),
      );
      return {
        steps: inOrder.length === 0 ? inOrder : [...inOrder, PASSED],
        afterFilters: byKind.flatMap(({ steps }) => steps.afterFilters ?? []),
        layers: LAYERS.flatMap((layer) => byKind.flatMap(({ steps }) => steps[layer] ?? [])),
      };
    } catch (error) {
      this.#context.log.error(
        { route: rule.route, reason: String(error) },
        'a rule is closed: its policies failed',
      );
      return closedBy(undefined);
    }
  }

  /** Those that are missing or broken are left out, so that the others still reach the refusal. */
  arrivals(ids: readonly string[]): Arrival[] {
    const attached = ids.flatMap((id) => this.#policies.get(id) ?? []);
    return this.#features.flatMap(({ kind: name }) => {
      const policies = attached.filter(({ kind }) => kind === name).map(({ policy }) => policy);
      return policies.length === 0 ? [] : (this.#kinds.get(name)!.arrival?.(policies) ?? []);
    });
  }

  close(): void {
    for (const enforceable of this.#policies.values()) enforceable?.policy.close();
    for (const kind of this.#kinds.values()) kind.close();
  }

  async #prepareOne(resource: PolicyResource): Promise<Enforceable | undefined> {
    if (resource.kind === 'Broken') return undefined;
    try {
      const kind = await this.#kind(resource.kind);
      return {
        id: resource.id,
        kind: resource.kind,
        policy: await preparing.run(resource.id, () => kind.prepare(resource.id, resource.config)),
      };
    } catch (error) {
      this.#context.log.error(
        { policy: resource.id, reason: String(error) },
        'a policy failed, so its targets are closed',
      );
      return undefined;
    }
  }

  async #kind(name: string): Promise<AnyKind> {
    if (this.#kinds.has(name)) return this.#kinds.get(name)!;
    const feature = this.#features.find(({ kind }) => kind === name);
    if (feature === undefined) throw new Error(`${name} needs a newer proxy`);
    const kind = await feature.load(this.#context);
    this.#kinds.set(name, kind);
    if (kind.matched !== undefined) this.observers.push(kind);
    return kind;
  }
}
