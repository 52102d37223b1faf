import { type ConfigDelta, type Resource, resourceKey } from '../../../common/config/resources.ts';
import { unknownFields } from './api/known-fields.ts';
import type { CompileOutput, Condition, Infrastructure, Plan, Report } from './contract.ts';
import { joinKey, splitKey } from './graph/collections.ts';
import type { Entries, Graph, KeySet } from './graph/graph.ts';
import { Conditions, report, toProblem } from './problems.ts';
import type { Store, Stored } from './store.ts';

const SETTINGS_KEY = resourceKey({ type: 'settings', id: 'settings' });

function entry<Value>(name: string, value: Value | undefined): Entries<Value> {
  return value === undefined ? [] : [[name, value]];
}

function withUnknownFields(found: Report, object: Stored | undefined): Report {
  const unknown = object ? unknownFields(object) : [];
  if (unknown.length === 0) return found;
  const condition = new Conditions(object!.generation).unless('sluice.dev/FieldsEnforced', unknown, '');
  const marked = (part: { conditions?: Condition[] }): object =>
    part.conditions ? { ...part, conditions: [...part.conditions, condition] } : part;
  const status: Record<string, unknown> = { ...marked(found.status) };
  for (const list of ['parents', 'ancestors']) {
    if (Array.isArray(status[list])) status[list] = status[list].map(marked);
  }
  return { ...found, status, problems: [...found.problems, ...unknown] };
}

function emptyOutput(): CompileOutput {
  return { configs: new Map(), infrastructure: new Map(), reports: new Map(), plans: new Map() };
}

/** The graph's far end: it gathers what changed until the next `drain`. */
export class Outputs {
  readonly #graph: Graph;
  readonly #store: Store;
  readonly #isServed: (gateway: string) => boolean;
  readonly #deltas = new Map<string, ConfigDelta>();
  #output = emptyOutput();

  constructor({ graph, store }: { graph: Graph; store: Store }, isServed: (gateway: string) => boolean) {
    this.#graph = graph;
    this.#store = store;
    this.#isServed = isServed;
  }

  /** Each resource of a Gateway must always come from the same key. */
  resources(keySets: readonly KeySet[], compute: (key: string) => Entries<Resource>): void {
    this.#graph.collect(
      keySets,
      (key) =>
        [...compute(key)]
          .filter(([gateway]) => this.#isServed(gateway))
          .map(([gateway, resource]) => [joinKey(gateway, resourceKey(resource)), resource] as const),
      (name, resource) => {
        const [gateway] = splitKey(name);
        const delta = this.#deltas.get(gateway) ?? { upserts: [], removals: [] };
        this.#deltas.set(gateway, delta);
        if (resource) delta.upserts.push(resource);
        else delta.removals.push(name.slice(gateway.length + 1));
      },
    );
  }

  infrastructure(keySets: readonly KeySet[], compute: (key: string) => Infrastructure | undefined): void {
    this.#graph.collect(
      keySets,
      (key) => {
        const wanted = compute(key);
        return wanted ? entry(`${wanted.namespace}/${wanted.name}`, wanted) : [];
      },
      (gateway, wanted) => this.#output.infrastructure.set(gateway, wanted),
    );
  }

  reports(keySets: readonly KeySet[], compute: (key: string) => Report | undefined): void {
    this.#graph.collect(
      keySets,
      (key) => {
        const found = compute(key);
        return entry(key, found && withUnknownFields(found, this.#store.get(key)));
      },
      (key, value) => this.#output.reports.set(key, value),
      (key, error) => entry(key, report({}, [toProblem(error)])),
    );
  }

  plans(keySets: readonly KeySet[], compute: (key: string) => Plan | undefined): void {
    this.#graph.collect(
      keySets,
      (key) => entry(key, compute(key)),
      (key, plan) => this.#output.plans.set(key, plan),
    );
  }

  drain(): CompileOutput {
    const output = this.#output;
    for (const [gateway, delta] of this.#deltas) {
      output.configs.set(gateway, delta.removals.includes(SETTINGS_KEY) ? undefined : delta);
    }
    this.#deltas.clear();
    this.#output = emptyOutput();
    return output;
  }
}
