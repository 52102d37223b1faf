/** Values by hostname pattern: exact, `*.suffix`, or `undefined` for any host. */
export class HostTable<Value> {
  readonly #exact = new Map<string, Value>();
  /** Keyed by the suffix with its leading dot. */
  readonly #wildcard = new Map<string, Value>();
  #any: Value | undefined = undefined;

  get isEmpty(): boolean {
    return this.#any === undefined && this.#exact.size === 0 && this.#wildcard.size === 0;
  }

  get(pattern: string | undefined): Value | undefined {
    if (pattern === undefined) return this.#any;
    return pattern.startsWith('*') ? this.#wildcard.get(pattern.slice(1)) : this.#exact.get(pattern);
  }

  /** `undefined` removes the pattern. */
  set(pattern: string | undefined, value: Value | undefined): void {
    if (pattern === undefined) {
      this.#any = value;
      return;
    }
    const [table, key] = pattern.startsWith('*')
      ? [this.#wildcard, pattern.slice(1)]
      : [this.#exact, pattern];
    if (value === undefined) table.delete(key);
    else table.set(key, value);
  }

  mostSpecific(host: string): Value | undefined {
    return this.search(host, itself, undefined);
  }

  /** Offers each value whose pattern matches, most specific first, until `accept` gives a result. */
  search<Argument, Result>(
    host: string,
    accept: (value: Value, argument: Argument) => Result | undefined,
    argument: Argument,
  ): Result | undefined {
    const exact = this.#exact.size === 0 ? undefined : this.#exact.get(host);
    let result = exact === undefined ? undefined : accept(exact, argument);
    if (this.#wildcard.size > 0) {
      for (
        let dot = host.indexOf('.', 1);
        result === undefined && dot > 0;
        dot = host.indexOf('.', dot + 1)
      ) {
        const value = this.#wildcard.get(host.slice(dot));
        if (value !== undefined) result = accept(value, argument);
      }
    }
    return result ?? (this.#any === undefined ? undefined : accept(this.#any, argument));
  }
}

function itself<Value>(value: Value): Value {
  return value;
}

/** `*.example.com` stands for one or more labels before `example.com`. An absent pattern matches every host. */
export function hostnameMatches(pattern: string | undefined, host: string): boolean {
  if (pattern === undefined) return true;
  if (!pattern.startsWith('*.')) return pattern === host;
  return host.length >= pattern.length && host.endsWith(pattern.slice(1));
}
