import { isUtf8 } from 'node:buffer';

export const MAX_JSON_DEPTH = 64;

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
export function readJson(source: Buffer | string, maxDepth: number = MAX_JSON_DEPTH): JsonValue {
  if (!(typeof source === 'string' ? source.isWellFormed() : isUtf8(source))) {
    throw new JsonError('is not valid UTF-8');
  }
  return new Reader(source.toString(), maxDepth).document();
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
  readonly #maxDepth: number;
  readonly #path: (string | number)[] = [];
  #at = 0;

  constructor(text: string, maxDepth: number) {
    this.#text = text;
    this.#maxDepth = maxDepth;
  }

  document(): JsonValue {
    const value = this.#value();
    if (this.#peek() !== undefined) this.#unexpected();
    return value;
  }

  #value(): JsonValue {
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
      object.set(key, this.#value());
      this.#path.pop();
    } while (this.#skip(','));
    if (!this.#skip('}')) this.#unexpected();
    return object;
  }

  #array(): JsonValue[] {
    const items: JsonValue[] = [];
    this.#open();
    if (this.#skip(']')) return items;
    do {
      this.#path.push(items.length);
      items.push(this.#value());
      this.#path.pop();
    } while (this.#skip(','));
    if (!this.#skip(']')) this.#unexpected();
    return items;
  }

  #open(): void {
    if (this.#path.length >= this.#maxDepth) this.#fail(`nests more than ${this.#maxDepth} deep`);
    this.#at++;
  }

  #string(): string {
    const text = this.#text;
    const start = this.#at;
    let escaped = false;
    for (let code: number; (code = text.charCodeAt(++this.#at)) !== QUOTE;) {
      // Past the end, the code is NaN.
      if (!(code >= 0x20)) this.#unexpected();
      if (code !== BACKSLASH) continue;
      escaped = true;
      this.#at++;
    }
    this.#at++;
    return escaped ? this.#unescape(text.slice(start, this.#at)) : text.slice(start + 1, this.#at - 1);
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
    const start = (NUMBER.lastIndex = this.#at);
    if (!NUMBER.test(this.#text)) this.#unexpected();
    this.#at = NUMBER.lastIndex;
    return numberOf(this.#text.slice(start, this.#at));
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
