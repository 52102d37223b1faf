const MAX_POINTER_LENGTH = 300;
const MAX_STEPS = 2_000_000;
const CHARACTERS_PER_STEP = 16;

/** Its message gives the place in the document, and the fix. */
export class DocumentFault extends Error {}

/** The document as a whole is over a limit, so no part of it can be used. */
class DocumentExcess extends DocumentFault {}

/** Gives what `read` gives, or the fault of the part that it read. */
export function orFault<Value>(read: () => Value): Value | DocumentFault {
  try {
    return read();
  } catch (error) {
    if (error instanceof DocumentFault && !(error instanceof DocumentExcess)) return error;
    throw error;
  }
}

/** A value of a parsed document, which knows where it is. Asking for the wrong type throws a fault there. */
export class Place {
  readonly value: unknown;
  readonly parent: Place | undefined;
  readonly #key: string;
  readonly #work: { steps: number };

  constructor(value: unknown, parent?: Place, key = '#') {
    this.value = value;
    this.parent = parent;
    this.#key = key;
    this.#work = parent ? parent.#work : { steps: 0 };
    this.spend(1 + (key.length + (typeof value === 'string' ? value.length : 0)) / CHARACTERS_PER_STEP);
  }

  /** Aliases and references let a small document stand for a vast one, so all work on it is counted. */
  spend(steps: number): void {
    if ((this.#work.steps += steps) > MAX_STEPS) throw this.excess('the document expands too far; divide it');
  }

  get isObject(): boolean {
    return typeof this.value === 'object' && this.value !== null && !Array.isArray(this.value);
  }

  fault(message: string): DocumentFault {
    const keys = [this.#key];
    for (let place = this.parent; place; place = place.parent) keys.push(place.#key);
    const pointer = keys.toReversed().map((key) => key.replaceAll('~', '~0').replaceAll('/', '~1'));
    return new DocumentFault(`At ${pointer.join('/').slice(0, MAX_POINTER_LENGTH)}: ${message}`);
  }

  excess(message: string): DocumentFault {
    return new DocumentExcess(this.fault(message).message);
  }

  /** Another value, whose faults are reported here. */
  withValue(value: unknown): Place {
    return new Place(value, this.parent, this.#key);
  }

  get(key: string): Place | undefined {
    const { value } = this;
    if (typeof value !== 'object' || value === null || !Object.hasOwn(value, key)) return undefined;
    return new Place((value as Record<string, unknown>)[key], this, key);
  }

  need(key: string): Place {
    const member = this.object().get(key);
    if (member === undefined) throw this.fault(`${key} is missing; add it`);
    return member;
  }

  object(): this {
    if (!this.isObject) throw this.fault('write an object');
    return this;
  }

  entries(): [string, Place][] {
    return Object.keys(this.object().value as object).map((key) => [key, this.get(key)!]);
  }

  list(): Place[] {
    if (!Array.isArray(this.value)) throw this.fault('write a list');
    return this.value.map((item, index) => new Place(item, this, String(index)));
  }

  string(): string {
    if (typeof this.value !== 'string') throw this.fault('write a string');
    return this.value;
  }

  boolean(): boolean {
    if (typeof this.value !== 'boolean') throw this.fault('write true or false');
    return this.value;
  }

  oneOf<Name extends string>(names: readonly Name[]): Name {
    if (!names.includes(this.value as Name)) throw this.fault(`write one of ${names.join(', ')}`);
    return this.value as Name;
  }

  /** A number, as JSON text. */
  decimal(): string {
    const { value } = this;
    const isNumber = typeof value === 'number' || typeof value === 'bigint';
    if (!isNumber || !Number.isFinite(Number(value))) throw this.fault('write a number');
    return String(value);
  }

  count(): number {
    const count = Number(this.decimal());
    if (!Number.isInteger(count) || count < 0) throw this.fault('write a whole number, 0 or more');
    return count;
  }
}
