import { registerHooks, stripTypeScriptTypes } from 'node:module';
import { instrument } from './instrument.ts';

const MAX_BRANCHES = 1 << 16;

/** Which branches the inputs have taken, and how often, by powers of two. */
export class Coverage {
  /** In the modules loaded so far. */
  branches = 0;
  reached = 0;
  readonly #hits = new Uint8ClampedArray(MAX_BRANCHES);
  readonly #seen = new Uint8Array(MAX_BRANCHES);

  /** Instruments the modules that load from now on, if their URL starts with one of `prefixes`. */
  constructor(prefixes: string[]) {
    const hits = this.#hits;
    Object.assign(globalThis, {
      __branch(counter: number, value: unknown): unknown {
        hits[value ? counter : counter + 1]!++;
        return value;
      },
    });
    registerHooks({
      load: (url, context, nextLoad) => {
        const loaded = nextLoad(url, context);
        if (!prefixes.some((prefix) => url.startsWith(prefix))) return loaded;
        const script = stripTypeScriptTypes(String(loaded.source));
        return { format: 'module', source: instrument(script, (count) => this.#reserve(count)) };
      },
    });
  }

  /** Whether anything that ran since the last call was new. */
  collect(): boolean {
    let isNew = false;
    for (let i = 0; i < this.branches; i++) {
      const hits = this.#hits[i]!;
      if (hits === 0) continue;
      this.#hits[i] = 0;
      const magnitude = 1 << (31 - Math.clz32(hits));
      if (this.#seen[i]! & magnitude) continue;
      if (this.#seen[i] === 0) this.reached++;
      this.#seen[i]! |= magnitude;
      isNew = true;
    }
    return isNew;
  }

  #reserve(count: number): number {
    if (this.branches + count > MAX_BRANCHES) throw new Error('The target covers too much code.');
    this.branches += count;
    return this.branches - count;
  }
}
