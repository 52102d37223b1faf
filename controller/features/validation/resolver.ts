import type { Dialect } from './dialect.ts';
import { orFault, type Place } from './place.ts';

// A base that relative references can resolve against. Nothing is ever fetched.
const DOCUMENT_URI = 'sluice://document/';
const MAX_REFERENCE_CHAIN = 32;
const MAX_POINTER_HOPS = 4;

const HOLDS_SCHEMAS = `items prefixItems additionalItems contains unevaluatedItems additionalProperties
  propertyNames unevaluatedProperties allOf anyOf oneOf not if then else`.split(/\s+/);
const NAMES_SCHEMAS = '$defs definitions properties patternProperties dependentSchemas dependencies'.split(
  ' ',
);

/** The schemas that have a `$dynamicAnchor`, by its name. A `$recursiveAnchor` has the empty name. */
export type DynamicAnchors = ReadonlyMap<string, Place>;

/** Follows references inside one document: by JSON Pointer, by `$id` and by anchor. */
export class Resolver {
  readonly document: Place;
  readonly #dialect: Dialect;
  readonly #named = new Map<string, Place>();
  readonly #bases = new Map<unknown, string>();
  readonly #dynamicAnchors = new Map<unknown, Map<string, Place>>();

  constructor(document: Place, schemas: Place[], dialect: Dialect) {
    this.document = document;
    this.#dialect = dialect;
    this.#named.set(DOCUMENT_URI, document);
    const self = document.get('$self');
    if (self && document.get('openapi')) this.#name(document, self);
    for (const schema of schemas) this.index(schema);
  }

  /**
   * Learns the names that a schema and its subschemas give themselves, and gives the dynamic anchors of
   * its resource. Each outermost schema of a description counts as a resource, with or without an `$id`.
   */
  index(root: Place): DynamicAnchors | undefined {
    const { idKeyword, refStandsAlone } = this.#dialect;
    if (idKeyword === undefined) return undefined;
    const pending: [Place, Map<string, Place>?][] = [[root]];
    for (const [schema, outer] of pending) {
      if (!schema.isObject || this.#dynamicAnchors.has(schema.value)) continue;
      const anchors = outer === undefined || schema.get(idKeyword) ? new Map<string, Place>() : outer;
      this.#dynamicAnchors.set(schema.value, anchors);
      if (!(refStandsAlone && schema.get('$ref'))) this.#register(schema, schema.get(idKeyword), anchors);
      for (const [keyword, member] of schema.entries()) {
        if (HOLDS_SCHEMAS.includes(keyword)) {
          for (const item of Array.isArray(member.value) ? member.list() : [member])
            pending.push([item, anchors]);
        } else if (NAMES_SCHEMAS.includes(keyword) && member.isObject) {
          for (const [, item] of member.entries()) pending.push([item, anchors]);
        }
      }
    }
    return this.#dynamicAnchors.get(root.value);
  }

  /** `reference` is the value of a `$ref`. */
  resolve(reference: Place, hops = 0): Place {
    const { resource, fragment } = this.#locate(reference);
    const root = this.#named.get(resource);
    if (root === undefined) {
      const name = JSON.stringify(reference.string().split('#')[0]!.slice(0, 200));
      throw reference.fault(
        `it refers to another document, ${name}, and none is ever fetched; bundle them into one, as "sluice import openapi" does`,
      );
    }
    let target = fragment === '' ? root : this.#named.get(`${resource}#${fragment}`);
    if (fragment.startsWith('/')) {
      target = this.#point(root, fragment, hops);
      // Below an `$id`, authors still point at the components of the description.
      if (reference.string().startsWith('#')) target ??= this.#point(this.document, fragment, hops);
    }
    if (target === undefined) {
      throw reference.fault(`the document has nothing at #${fragment.slice(0, 200)}; correct the reference`);
    }
    return target;
  }

  /** `scope` has the outermost anchor of each name among the resources that led here. */
  resolveDynamic(reference: Place, scope: DynamicAnchors): Place {
    const target = this.resolve(reference);
    const { fragment } = this.#locate(reference);
    return (target.get('$dynamicAnchor')?.value === fragment && scope.get(fragment)) || target;
  }

  resolveRecursive(reference: Place, scope: DynamicAnchors): Place {
    const target = this.resolve(reference);
    if (isRecursiveAnchor(target)) return scope.get('') ?? target;
    if (target !== this.document || !target.get('paths')) return target;
    // With no `$id`, "#" is the whole description. Its authors mean the schema that they marked.
    for (let place = reference.parent; place; place = place.parent)
      if (isRecursiveAnchor(place)) return place;
    throw reference.fault('no schema around it has $recursiveAnchor; use $ref');
  }

  /** A list, which may be behind a `$ref`. */
  items(list: Place): Place[] {
    const reference = list.get('$ref');
    return (reference ? this.resolve(reference) : list).list();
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

  /** A pointer may lead through a `$ref`, as where `schemas` was a file of its own. */
  #point(root: Place, pointer: string, hops: number): Place | undefined {
    let place: Place | undefined = root;
    for (const step of pointer.split('/').slice(1)) {
      const key = step.replaceAll('~1', '/').replaceAll('~0', '~');
      const member: Place | undefined = place?.get(key);
      const onward: Place | undefined =
        member === undefined && hops < MAX_POINTER_HOPS ? place?.get('$ref') : undefined;
      place = onward ? this.resolve(onward, hops + 1).get(key) : member;
    }
    return place;
  }

  #name(resource: Place, id: Place): void {
    const { resource: uri, fragment } = this.#locate(id);
    this.#bases.set(resource.value, uri);
    // A schema that claims the document's own address, as with "#", would hide all of it.
    if (fragment !== '') this.#named.set(`${uri}#${fragment}`, resource);
    else if (this.#named.get(uri) !== this.document) this.#named.set(uri, resource);
  }

  /** A name that cannot be read names nothing, which is a fault only of what refers to it. */
  #register(schema: Place, id: Place | undefined, anchors: Map<string, Place>): void {
    if (id) orFault(() => this.#name(schema, id));
    for (const keyword of ['$anchor', '$dynamicAnchor']) {
      const name = schema.get(keyword)?.value;
      if (typeof name !== 'string') continue;
      this.#named.set(`${this.#baseOf(schema)}#${name}`, schema);
      if (keyword === '$dynamicAnchor') anchors.set(name, schema);
    }
    if ((id || schema === this.document) && isRecursiveAnchor(schema)) anchors.set('', schema);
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

function isRecursiveAnchor(schema: Place): boolean {
  return schema.get('$recursiveAnchor')?.value === true;
}
