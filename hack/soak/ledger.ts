export const INVARIANTS = {
  delivery: 'Every reply and body is whole, and reaches its own caller',
  auth: 'No unauthenticated request reaches a backend',
  health: 'Healthy routes fail no request',
  policy: 'Limits, validation and transforms hold',
  config: 'Config flows, also after each restart',
  survival: 'No proxy or controller dies or reports a fault of its own',
  resources: 'Memory, sockets and timers return to their baseline',
  coverage: 'Every fault and every kind of traffic took place',
} as const;

export type Invariant = keyof typeof INVARIANTS;

const EXAMPLES_KEPT = 5;

class Violation extends Error {
  readonly invariant: Invariant;

  constructor(invariant: Invariant, detail: string) {
    super(detail);
    this.invariant = invariant;
  }
}

export function check(holds: boolean, invariant: Invariant, detail: string): asserts holds {
  if (!holds) throw new Violation(invariant, detail);
}

/** What a run did, and what went wrong in it. */
export class Ledger {
  readonly counts = new Map<string, number>();
  readonly violations = new Map<Invariant, { count: number; examples: string[] }>();
  readonly #print: (line: string) => void;

  constructor(print: (line: string) => void) {
    this.#print = print;
  }

  note(text: string): void {
    this.#print(`${new Date().toISOString().slice(11, 23)} ${text}`);
  }

  /** Names what the run must count at least once. */
  require(...names: string[]): void {
    for (const name of names) this.counts.set(name, this.counts.get(name) ?? 0);
  }

  count(name: string): void {
    this.counts.set(name, (this.counts.get(name) ?? 0) + 1);
  }

  violate(invariant: Invariant, detail: string): void {
    const entry = this.violations.get(invariant) ?? { count: 0, examples: [] };
    this.violations.set(invariant, entry);
    if (++entry.count > EXAMPLES_KEPT) return;
    entry.examples.push(detail);
    this.note(`VIOLATION (${invariant}) ${detail}`);
  }

  /** Takes over the violations that a ledger in another process printed. */
  adopt(printed: string): void {
    for (const [, invariant, detail] of printed.matchAll(/ VIOLATION \((\w+)\) (.*)/g))
      this.violate(invariant as Invariant, detail!);
  }

  /** An error that is no Violation, such as a reset connection, breaks the invariant `otherwise`. */
  blame(what: string, error: unknown, otherwise: Invariant): void {
    const invariant = error instanceof Violation ? error.invariant : otherwise;
    this.violate(invariant, `${what}: ${(error as Error).message}`);
  }

  checkCoverage(): void {
    const missing = [...this.counts].filter(([, count]) => count === 0).map(([name]) => name);
    if (missing.length > 0) this.violate('coverage', `never seen: ${missing.join('; ')}`);
  }
}
