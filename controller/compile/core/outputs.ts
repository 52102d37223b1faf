import { type ConfigDelta, type Resource, resourceKey } from '../../../common/config/resources.ts';
import type { CompileOutput, Infrastructure, Plan, Report } from './contract.ts';
import { joinKey, splitKey } from './graph/collections.ts';
import type { Entries, Graph, KeySet } from './graph/graph.ts';
import { report, toProblem } from './problems.ts';

const SETTINGS_KEY = resourceKey({ type: 'settings', id: 'settings' });

function entry<Value>(name: string, value: Value | undefined): Entries<Value> {
  return value === undefined ? [] : [[name, value]];
}

/** The graph's far end: it gathers what changed until the next `drain`. */
export class Outputs {
  readonly #graph: Graph;
  readonly #isServed: (gateway: string) => boolean;
  #deltas = new Map<string, ConfigDelta>();
  #infrastructure = new Map<string, Infrastructure | undefined>();
  #reports = new Map<string, Report | undefined>();
  #plans = new Map<string, Plan | undefined>();

  constructor(graph: Graph, isServed: (gateway: string) => boolean) {
    this.#graph = graph;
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
      (gateway, wanted) => this.#infrastructure.set(gateway, wanted),
    );
  }

  reports(keySets: readonly KeySet[], compute: (key: string) => Report | undefined): void {
    this.#graph.collect(
      keySets,
      (key) => entry(key, compute(key)),
      (key, value) => this.#reports.set(key, value),
      (key, error) => entry(key, report({}, [toProblem(error)])),
    );
  }

  plans(keySets: readonly KeySet[], compute: (key: string) => Plan | undefined): void {
    this.#graph.collect(
      keySets,
      (key) => entry(key, compute(key)),
      (key, plan) => this.#plans.set(key, plan),
    );
  }

  drain(): CompileOutput {
    const configs: CompileOutput['configs'] = new Map();
    for (const [gateway, delta] of this.#deltas) {
      configs.set(gateway, delta.removals.includes(SETTINGS_KEY) ? undefined : delta);
    }
    const output = {
      configs,
      infrastructure: this.#infrastructure,
      reports: this.#reports,
      plans: this.#plans,
    };
    this.#deltas = new Map();
    this.#infrastructure = new Map();
    this.#reports = new Map();
    this.#plans = new Map();
    return output;
  }
}
