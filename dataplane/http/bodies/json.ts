import { isUtf8 } from 'node:buffer';

export const MAX_JSON_DEPTH = 64;
// Two bytes of text can become an array of nearly 200, so the size of a body does not bound its tree.
const MAX_CONTAINERS = 250_000;
const MAX_VALUES = 2_000_000;

/** A number that a double would change or respell, such as 9007199254740993, 1.10 or 1e400. */
export class JsonNumber {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

/** Objects are Maps, which keep the order of all keys and give `__proto__` no meaning. */
export type JsonValue = null | boolean | number | string | JsonNumber | JsonValue[] | JsonObject;
export type JsonObject = Map<string, JsonValue>;

/** Its message quotes nothing of the text. `path` leads to the value at fault. */
export class JsonError extends Error {
  readonly path: (string | number)[] = [];
}

const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const ZERO = 0x30;
/** A double holds every integer of this many digits. */
const EXACT_DIGITS = 15;

function numberOf(text: string): number | JsonNumber {
  const value = Number(text);
  return String(value) === text ? value : new JsonNumber(text);
}

/** The number that is all of `text`, if it is one. */
export function readJsonNumber(text: string): number | JsonNumber | undefined {
  NUMBER.lastIndex = 0;
  return NUMBER.test(text) && NUMBER.lastIndex === text.length ? numberOf(text) : undefined;
}

/** Reads RFC 8259 JSON in one pass, and throws JsonError for whatever two parsers could read differently. */
export function readJson(source: Buffer | string): JsonValue {
  return new Reader(source, true).document();
}

/** As strict as `readJson`, but it builds no tree, and so needs no limit on the number of values. */
export function checkJson(source: Buffer | string): void {
  new Reader(source, false).document();
}

/** Numbers are written as they were read. Strings keep their value, though not their choice of escapes. */
export function writeJson(value: JsonValue): string {
  if (value instanceof JsonNumber) return value.text;
  if (Array.isArray(value)) return `[${value.map(writeJson).join(',')}]`;
  if (!(value instanceof Map)) return JSON.stringify(value);
  return `{${Array.from(value, ([key, member]) => `${JSON.stringify(key)}:${writeJson(member)}`).join(',')}}`;
}

class Reader {
  readonly #text: string;
  readonly #keeps: boolean;
  readonly #path: (string | number)[] = [];
  #at = 0;
  #containers = 0;
  #values = 0;

  constructor(source: Buffer | string, keeps: boolean) {
    if (!(typeof source === 'string' ? source.isWellFormed() : isUtf8(source)))
      this.#fail('is not valid UTF-8');
    this.#text = source.toString();
    this.#keeps = keeps;
  }

  document(): JsonValue {
    const value = this.#value();
    if (this.#peek() !== undefined) this.#unexpected();
    return value;
  }

  #value(): JsonValue {
    if (this.#keeps && ++this.#values > MAX_VALUES) this.#fail(`goes beyond ${MAX_VALUES} values`);
    switch (this.#peek()) {
      case '"':
        return this.#string();
      case '{':
        return this.#object();
      case '[':
        return this.#array();
      case 't':
        return this.#word('true', true);
      case 'f':
        return this.#word('false', false);
      case 'n':
        return this.#word('null', null);
      default:
        return this.#number();
    }
  }

  #object(): JsonObject {
    const object: JsonObject = new Map();
    this.#open();
    if (this.#skip('}')) return object;
    do {
      if (this.#peek() !== '"') this.#unexpected();
      const key = this.#string();
      this.#path.push(key);
      if (object.has(key)) this.#fail('appears more than once');
      if (!this.#skip(':')) this.#unexpected();
      const value = this.#value();
      object.set(key, this.#keeps ? value : null);
      this.#path.pop();
    } while (this.#skip(','));
    if (!this.#skip('}')) this.#unexpected();
    return object;
  }

  #array(): JsonValue[] {
    const items: JsonValue[] = [];
    this.#open();
    if (this.#skip(']')) return items;
    let index = 0;
    do {
      this.#path.push(index++);
      const value = this.#value();
      if (this.#keeps) items.push(value);
      this.#path.pop();
    } while (this.#skip(','));
    if (!this.#skip(']')) this.#unexpected();
    return items;
  }

  #open(): void {
    if (this.#path.length >= MAX_JSON_DEPTH) this.#fail(`nests more than ${MAX_JSON_DEPTH} deep`);
    if (this.#keeps && ++this.#containers > MAX_CONTAINERS) {
      this.#fail(`makes more than ${MAX_CONTAINERS} objects and arrays`);
    }
    this.#at++;
  }

  #string(): string {
    const text = this.#text;
    const start = this.#at;
    let at = start;
    let escaped = false;
    for (let code: number; (code = text.charCodeAt(++at)) !== QUOTE;) {
      if (code === BACKSLASH) {
        escaped = true;
        at++;
      } else if (!(code >= 0x20)) {
        // Past the end, the code is NaN.
        this.#at = at;
        this.#unexpected();
      }
    }
    this.#at = at + 1;
    return escaped ? this.#unescape(text.slice(start, at + 1)) : text.slice(start + 1, at);
  }

  #unescape(literal: string): string {
    let value: string;
    try {
      value = JSON.parse(literal) as string;
    } catch {
      this.#fail('has a malformed escape');
    }
    // Parsers drop, keep or replace half a pair, which can make two keys one.
    if (!value.isWellFormed()) this.#fail('has half of a surrogate pair');
    return value;
  }

  #number(): number | JsonNumber {
    const integer = this.#plainInteger();
    if (integer !== undefined) return integer;
    const start = (NUMBER.lastIndex = this.#at);
    if (!NUMBER.test(this.#text)) this.#unexpected();
    this.#at = NUMBER.lastIndex;
    return this.#keeps ? numberOf(this.#text.slice(start, this.#at)) : 0;
  }

  /** Most numbers are short and positive, and need no string made of them. */
  #plainInteger(): number | undefined {
    const text = this.#text;
    let at = this.#at;
    let value = 0;
    for (let digit: number; (digit = text.charCodeAt(at) - ZERO) >= 0 && digit <= 9; at++) {
      value = value * 10 + digit;
    }
    const digits = at - this.#at;
    if (digits === 0 || digits > EXACT_DIGITS || (digits > 1 && text[this.#at] === '0')) return undefined;
    if (text[at] === '.' || text[at] === 'e' || text[at] === 'E') return undefined;
    this.#at = at;
    return value;
  }

  #word(word: string, value: JsonValue): JsonValue {
    if (!this.#text.startsWith(word, this.#at)) this.#unexpected();
    this.#at += word.length;
    return value;
  }

  #peek(): string | undefined {
    let next = this.#text[this.#at];
    while (next === ' ' || next === '\n' || next === '\r' || next === '\t') next = this.#text[++this.#at];
    return next;
  }

  #skip(character: string): boolean {
    if (this.#peek() !== character) return false;
    this.#at++;
    return true;
  }

  #unexpected(): never {
    const early = this.#at >= this.#text.length;
    this.#fail(early ? 'is JSON that ends too soon' : `is not valid JSON at character ${this.#at + 1}`);
  }

  #fail(message: string): never {
    const error = new JsonError(message);
    error.path.push(...this.#path);
    throw error;
  }
}
