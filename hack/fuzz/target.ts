import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Mutator } from './engine/mutator.ts';

/** What the code under test made of an input. Only an accepted one reaches the stronger checks. */
export type Verdict = 'accepted' | 'refused';

/** Each file in `targets/` exports one of these as `target`. Strings hold one byte per character. */
export interface Target {
  /** The files and folders whose branches guide the search. */
  covers: string[];
  /** Some must be accepted, and some refused. */
  seeds: (string | Buffer)[];
  /** Words that mutations insert. */
  dictionary: string[];
  maxBytes: number;
  /** A change that respects the format. `undefined` leaves this one to the engine. */
  mutate?(input: string, mutator: Mutator): string | undefined;
  /** Throws for a finding. The same input must always give the same result. */
  run(input: Buffer): Verdict | Promise<Verdict>;
}

export const TARGET_NAMES = readdirSync(join(import.meta.dirname, 'targets'))
  .filter((file) => /^[\w-]+\.ts$/.test(file))
  .map((file) => file.slice(0, -'.ts'.length));

export async function loadTarget(name: string): Promise<Target> {
  if (!TARGET_NAMES.includes(name))
    throw new Error(`There is no target "${name}". Choose from ${TARGET_NAMES.join(', ')}.`);
  return ((await import(`./targets/${name}.ts`)) as { target: Target }).target;
}

export function bytesOf(seed: string | Buffer): Buffer {
  return typeof seed === 'string' ? Buffer.from(seed, 'latin1') : seed;
}
