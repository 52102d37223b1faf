import type { Dialect } from './dialect.ts';
import type { Place } from './place.ts';

// A base that relative references can resolve against. Nothing is ever fetched.
const DOCUMENT_URI = 'sluice://document/';
const MAX_REFERENCE_CHAIN = 32;

const HOLDS_SCHEMAS = `items prefixItems additionalItems contains unevaluatedItems additionalProperties
  propertyNames unevaluatedProperties allOf anyOf oneOf not if then else`.split(/\s+/);
const NAMES_SCHEMAS = '$defs definitions properties patternProperties dependentSchemas dependencies'.split(
  ' ',
);

/** Follows `$ref` inside one document: by JSON Pointer, by `$id` and by `$anchor`. */
export class Resolver {
  readonly #named = new Map<string, Place>();
  readonly #bases = new Map<unknown, string>();

  /** `schemas` are searched for the names that they and their subschemas give themselves. */
  constructor(document: Place, schemas: Place[], dialect: Dialect) {
    this.#named.set(DOCUMENT_URI, document);
    const seen = new Set<unknown>();
    const pending = [...schemas];
    for (const schema of pending) {
      if (!schema.isObject || seen.has(schema.value)) continue;
      seen.add(schema.value);
      if (!(dialect.refStandsAlone && schema.get('$ref'))) this.#register(schema, dialect);
      for (const [keyword, member] of schema.entries()) {
        if (HOLDS_SCHEMAS.includes(keyword)) {
          for (const item of Array.isArray(member.value) ? member.list() : [member]) pending.push(item);
        } else if (NAMES_SCHEMAS.includes(keyword) && member.isObject) {
          for (const [, item] of member.entries()) pending.push(item);
        }
      }
    }
  }

  /** `reference` is the value of a `$ref`. */
  resolve(reference: Place): Place {
    const { resource, fragment } = this.#locate(reference);
    const root = this.#named.get(resource);
    if (root === undefined) {
      const name = JSON.stringify(reference.string().split('#')[0]!.slice(0, 200));
      throw reference.fault(
        `it refers to another document, ${name}, and none is ever fetched; bundle them into one, as "redocly bundle" does`,
      );
    }
    let target: Place | undefined = root;
    if (fragment.startsWith('/')) {
      for (const key of fragment.split('/').slice(1)) {
        target = target?.get(key.replaceAll('~1', '/').replaceAll('~0', '~'));
      }
    } else if (fragment !== '') {
      target = this.#named.get(`${resource}#${fragment}`);
    }
    if (target === undefined) {
      throw reference.fault(`the document has nothing at #${fragment.slice(0, 200)}; correct the reference`);
    }
    return target;
  }

  /** The object that a chain of OpenAPI Reference Objects leads to. */
  follow(start: Place): Place {
    return this.#chain(start).at(-1)!;
  }

  /** A member of a path item or an operation. One that is written beside a `$ref` wins. */
  member(start: Place, key: string): Place | undefined {
    return this.#chain(start)
      .map((place) => place.get(key))
      .find(Boolean);
  }

  #chain(start: Place): Place[] {
    const chain = [start];
    while (chain.length <= MAX_REFERENCE_CHAIN) {
      const reference = chain.at(-1)!.object().get('$ref');
      if (reference === undefined) return chain;
      chain.push(this.resolve(reference));
    }
    throw start.fault('its references go round in a circle; break it');
  }

  #register(schema: Place, { idKeyword }: Dialect): void {
    const id = schema.get(idKeyword);
    if (id !== undefined) {
      const { resource, fragment } = this.#locate(id);
      this.#bases.set(schema.value, resource);
      this.#named.set(fragment === '' ? resource : `${resource}#${fragment}`, schema);
    }
    const anchor = schema.get('$anchor') ?? schema.get('$dynamicAnchor');
    if (anchor !== undefined) this.#named.set(`${this.#baseOf(schema)}#${anchor.string()}`, schema);
  }

  #baseOf(start: Place): string {
    for (let place: Place | undefined = start; place; place = place.parent) {
      const base = this.#bases.get(place.value);
      if (base !== undefined) return base;
    }
    return DOCUMENT_URI;
  }

  #locate(uri: Place): { resource: string; fragment: string } {
    const [address = '', ...rest] = uri.string().split('#');
    const base = this.#baseOf(uri);
    try {
      return {
        resource: address === '' ? base : new URL(address, base).href,
        fragment: decodeURIComponent(rest.join('#')),
      };
    } catch {
      throw uri.fault('write a URI reference, such as #/$defs/order');
    }
  }
}
