import type { SchemaId, SchemaNode } from '../../../common/config/validation.ts';
import { jsonText, names, readAssertions } from './assertions.ts';
import { translatePattern } from './pattern.ts';
import type { Dialect } from './dialect.ts';
import { DocumentFault, orFault, Place } from './place.ts';
import type { DynamicAnchors, Resolver } from './resolver.ts';

const MAX_SCHEMAS = 100_000;
const MAX_NESTED_COMBINATIONS = 64;

const SINGLE = [
  'contains',
  'unevaluatedItems',
  'additionalProperties',
  'propertyNames',
  'unevaluatedProperties',
  'not',
] as const;

/** The dynamic anchors in force. A schema has an entry in the table for each scope that it is used in. */
class Scope {
  readonly anchors: DynamicAnchors;
  readonly ids = new Map<unknown, SchemaId>();
  readonly #inner = new Map<DynamicAnchors, Scope>();

  constructor(anchors: DynamicAnchors) {
    this.anchors = anchors;
  }

  /** The outermost anchor of a name wins, so a resource that brings no new name changes nothing. */
  enter(anchors: DynamicAnchors | undefined, at: Place): Scope {
    if (!anchors?.size) return this;
    return this.#inner.get(anchors) ?? this.#inner.set(anchors, this.#with(anchors, at)).get(anchors)!;
  }

  #with(anchors: DynamicAnchors, at: Place): Scope {
    at.spend(anchors.size + this.anchors.size);
    const all = new Map([...anchors, ...this.anchors]);
    return all.size === this.anchors.size ? this : new Scope(all);
  }
}

/** Flattens the schemas that are in use, each once, so that the proxy has nothing to parse or resolve. */
export class SchemaTable {
  readonly #resolver: Resolver;
  readonly #dialect: Dialect;
  readonly #places: Place[] = [];
  readonly #scopes: Scope[] = [];
  /** For each schema, those that hold it. */
  readonly #holders: SchemaId[][] = [];
  readonly #faults = new Map<SchemaId, DocumentFault>();
  // Of the schema that is being read.
  #scope = new Scope(new Map());
  #reading: SchemaId | undefined;

  constructor(resolver: Resolver, dialect: Dialect) {
    this.#resolver = resolver;
    this.#dialect = dialect;
  }

  add(schema: Place): SchemaId {
    if (!schema.isObject && typeof schema.value !== 'boolean') {
      throw schema.fault('write a schema: an object, true or false');
    }
    const scope = this.#scope.enter(this.#resolver.index(schema), schema);
    let id = scope.ids.get(schema.value);
    if (id === undefined) {
      if (this.#places.length >= MAX_SCHEMAS) throw schema.excess(`use at most ${MAX_SCHEMAS} schemas`);
      id = this.#places.push(schema) - 1;
      this.#scopes.push(scope);
      scope.ids.set(schema.value, id);
    }
    if (this.#reading !== undefined) (this.#holders[id] ??= []).push(this.#reading);
    return id;
  }

  /** `faults` has each schema that is unusable, or that holds such a one. Those admit nothing. */
  finish(): { schemas: SchemaNode[]; faults: ReadonlyMap<SchemaId, DocumentFault> } {
    const faults = this.#faults;
    const nodes: SchemaNode[] = [];
    // Reading a schema adds its subschemas to the list.
    for (const [id, place] of this.#places.entries()) {
      this.#reading = id;
      this.#scope = this.#scopes[id]!;
      const node = orFault(() => this.#read(place));
      if (node instanceof DocumentFault) faults.set(id, node);
      nodes.push(node instanceof DocumentFault ? {} : node);
    }
    this.#findLoops(nodes);
    for (const [id, fault] of faults) {
      nodes[id] = { types: [] };
      for (const holder of this.#holders[id] ?? []) if (!faults.has(holder)) faults.set(holder, fault);
    }
    if (this.#dialect.exemptsReadOnly) exemptReadOnly(nodes, this.#places);
    return { schemas: nodes, faults };
  }

  #read(schema: Place): SchemaNode {
    if (typeof schema.value === 'boolean') return schema.value ? {} : { types: [] };
    const { nullableKeyword, refStandsAlone } = this.#dialect;
    const [reference, dynamic, recursive] = ['$ref', '$dynamicRef', '$recursiveRef'].map((key) =>
      schema.get(key),
    );
    const allOf = [
      reference && this.#resolver.resolve(reference),
      dynamic && this.#resolver.resolveDynamic(dynamic, this.#scope.anchors),
      recursive && this.#resolver.resolveRecursive(recursive, this.#scope.anchors),
    ].flatMap((target) => (target ? this.add(target) : []));
    const nullable = nullableKeyword && schema.get(nullableKeyword)?.boolean() && { nullable: true as const };
    if (reference && refStandsAlone) return { allOf, ...nullable };

    const node: SchemaNode = { ...readAssertions(schema), ...nullable };
    const constant = schema.get('const');
    if (constant && node.enum) allOf.push(this.add(new Place({ const: constant.value }, schema, 'const')));
    else if (constant) node.enum = [jsonText(constant)];
    for (const keyword of SINGLE) {
      const member = schema.get(keyword);
      if (member) node[keyword] = this.add(member);
    }
    for (const keyword of ['allOf', 'anyOf', 'oneOf'] as const) {
      const members = schema.get(keyword);
      if (members) node[keyword] = this.#addAll(members);
    }
    if (allOf.length > 0) node.allOf = [...allOf, ...(node.allOf ?? [])];
    const [test, passed, failed] = ['if', 'then', 'else'].map((keyword) => schema.get(keyword));
    if (test) {
      node.condition = {
        test: this.add(test),
        ...(passed && { passed: this.add(passed) }),
        ...(failed && { failed: this.add(failed) }),
      };
    }
    this.#readItems(schema, node);
    this.#readProperties(schema, node);
    return node;
  }

  #addAll(list: Place): SchemaId[] {
    return list.list().map((member) => this.add(member));
  }

  #readItems(schema: Place, node: SchemaNode): void {
    const items = schema.get('items');
    // Before 2020-12, a tuple was a list under `items`.
    const [prefix, rest] = Array.isArray(items?.value)
      ? [items, schema.get('additionalItems')]
      : [schema.get('prefixItems'), items];
    if (prefix) node.prefixItems = this.#addAll(prefix);
    if (rest) node.items = this.add(rest);
  }

  #readProperties(schema: Place, node: SchemaNode): void {
    const entries = (keyword: string): [string, Place][] =>
      (schema.get(keyword)?.entries() ?? []).flatMap(([name, member]): [string, Place][] =>
        // No schema is a string, so this can only stand for a map of properties.
        name === '$ref' && typeof member.value === 'string'
          ? this.#resolver.resolve(member).entries()
          : [[name, member]],
      );
    for (const [name, member] of entries('properties'))
      (node.properties ??= []).push([name, this.add(member)]);
    for (const [pattern, member] of entries('patternProperties')) {
      (node.patternProperties ??= []).push([translatePattern(pattern, member), this.add(member)]);
    }
    for (const [name, member] of ['dependencies', 'dependentRequired', 'dependentSchemas'].flatMap(entries)) {
      if (Array.isArray(member.value)) (node.dependentRequired ??= []).push([name, names(member)]);
      else (node.dependentSchemas ??= []).push([name, this.add(member)]);
    }
  }

  /** A schema may hold itself only for a part of the value, or checking it would never end. */
  #findLoops(nodes: SchemaNode[]): void {
    const heights = new Map<SchemaId, number>();
    const open = new Set<SchemaId>();
    const heightOf = (id: SchemaId): number => {
      const place = this.#places[id]!;
      if (this.#faults.has(id)) return 0;
      if (open.has(id)) throw place.fault('the schema applies itself to the same value; break the circle');
      let height = heights.get(id);
      if (height === undefined && open.size <= MAX_NESTED_COMBINATIONS) {
        open.add(id);
        height = appliedInPlace(nodes[id]!).reduce((most, inner) => Math.max(most, heightOf(inner) + 1), 0);
        open.delete(id);
        heights.set(id, height);
      }
      if (height !== undefined && height <= MAX_NESTED_COMBINATIONS) return height;
      throw place.fault(`nest $ref, allOf and their like at most ${MAX_NESTED_COMBINATIONS} deep`);
    };
    for (const id of nodes.keys()) {
      const fault = orFault(() => heightOf(id));
      if (!(fault instanceof DocumentFault)) continue;
      for (const each of [id, ...open]) this.#faults.set(each, fault);
      open.clear();
    }
  }
}

function appliedInPlace(node: SchemaNode): SchemaId[] {
  const dependent = node.dependentSchemas?.map(([, id]) => id);
  return [node.allOf, node.anyOf, node.oneOf, node.not, Object.values(node.condition ?? {}), dependent]
    .flat()
    .filter((id) => id !== undefined);
}

function exemptReadOnly(nodes: SchemaNode[], places: Place[]): void {
  if (!nodes.some(({ readOnly }) => readOnly)) return;
  const family = (id: SchemaId): SchemaNode[] => {
    const ids = new Set([id]);
    for (const member of ids) {
      const { allOf = [], properties = [] } = nodes[member]!;
      places[id]!.spend((1 + allOf.length + properties.length) / 4);
      for (const inner of allOf) ids.add(inner);
    }
    return Array.from(ids, (member) => nodes[member]!);
  };
  nodes.forEach((node, id) => {
    if (node.required === undefined) return;
    const properties = family(id).flatMap((member) => member.properties ?? []);
    const exempt = new Set(
      properties.filter(([, inner]) => family(inner).some(({ readOnly }) => readOnly)).map(([name]) => name),
    );
    node.required = node.required.filter((name) => !exempt.has(name));
  });
}
