import { type Resource, resourceKey } from '../../../common/config/resources.ts';
import { createCompiler } from '../../compiler.ts';
import type {
  CompileOutput,
  Compiler,
  GatewayState,
  Infrastructure,
  Plan,
  Progress,
  Report,
} from '../../compile/core/contract.ts';
import { applyChanges } from '../../maps.ts';
import type { ObjectChange, ObjectKey } from '../../objects.ts';
import type { RedisSettings } from '../../../common/config/settings.ts';
import { type FileProblem, inFileOrder, parsePath } from './problem.ts';
import { problemAt } from './reader.ts';
import { changesBetween, type Snapshot } from './snapshot.ts';
import { strayProblems } from './strays.ts';

/** The compiler never sees an invalid object, and would tell its author to create it. */
function blameInvalid(message: string, { invalid }: Snapshot): string {
  const [, kind = '', name] = /^(\w+) (\S+) does not exist/.exec(message) ?? [];
  return invalid.has(`${kind}/${name}`) ? `${kind} ${name} is invalid; fix it first` : message;
}

/** The compiler's output for a set of files, kept whole as changes arrive. */
export class Compilation {
  /** Each Gateway's config, by resource key. */
  readonly configs: Map<string, Map<string, Resource>> = new Map();
  readonly reports: Map<ObjectKey, Report> = new Map();
  readonly plans: Map<ObjectKey, Plan> = new Map();
  readonly infrastructure: Map<string, Infrastructure> = new Map();
  readonly #compiler: Compiler;

  constructor(redis?: RedisSettings) {
    this.#compiler = createCompiler({ inCluster: false, redis });
  }

  /** As `sluice run` would compile it with every port free, so that no Gateway is left pending. */
  static offline(snapshot: Snapshot): Compilation {
    const compilation = new Compilation();
    for (const gateway of compilation.apply(changesBetween(undefined, snapshot))) {
      compilation.setGatewayState(gateway, { addresses: [{ type: 'IPAddress', value: '127.0.0.1' }] });
    }
    return compilation;
  }

  /** Returns the Gateways whose config changed or left. */
  apply(changes: readonly ObjectChange[]): string[] {
    return this.#absorb(this.#compiler.apply(changes));
  }

  setGatewayState(gateway: string, state: GatewayState): void {
    this.#absorb(this.#compiler.setGatewayState(gateway, state));
  }

  /** Returns the Gateways whose config changed. */
  setProgress(key: ObjectKey, progress: Progress): string[] {
    return this.#absorb(this.#compiler.setProgress(key, progress));
  }

  /** All that is wrong with the snapshot that was last applied, each at its line. */
  problems(snapshot: Snapshot): FileProblem[] {
    const problems = [...snapshot.problems];
    for (const [key, entry] of snapshot.entries) {
      if (snapshot.invalid.has(key) || entry.object === undefined) continue;
      const compiled = this.reports.get(key)?.problems ?? [];
      const strays = strayProblems(entry.object, snapshot).filter(
        (stray) =>
          !compiled.some(({ field, reason }) => reason === stray.reason && field.startsWith(stray.field)),
      );
      for (const { field, reason, message } of [...compiled, ...strays]) {
        problems.push(
          problemAt(entry, parsePath(field), { field, reason, message: blameInvalid(message, snapshot) }),
        );
      }
    }
    return inFileOrder(problems);
  }

  #absorb({ configs, infrastructure, reports, plans }: CompileOutput): string[] {
    applyChanges(this.infrastructure, infrastructure);
    applyChanges(this.plans, plans);
    applyChanges(this.reports, reports);
    for (const [gateway, delta] of configs) {
      const resources = this.configs.get(gateway) ?? new Map<string, Resource>();
      for (const key of delta?.removals ?? []) resources.delete(key);
      for (const resource of delta?.upserts ?? []) resources.set(resourceKey(resource), resource);
      if (delta) this.configs.set(gateway, resources);
      else this.configs.delete(gateway);
    }
    return [...configs.keys()];
  }
}
