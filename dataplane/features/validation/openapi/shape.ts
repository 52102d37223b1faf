import type { JsonType, SchemaId, SchemaNode, XmlHints } from '../../../../common/config/validation.ts';
import { type JsonValue, readJsonNumber } from '../../../http/bodies/json.ts';
import { FORMATS } from '../json-schema/formats.ts';
import type { Schemas } from '../json-schema/schemas.ts';
import { respell } from './lenient.ts';

/** What a schema expects, as far as it takes to turn text into the value that it describes. */
export class Shape {
  readonly types = new Set<JsonType>();
  readonly formats = new Set<string>();
  readonly xml: XmlHints = {};
  /** It asks more of a string than its length, or compares the items of a list. */
  readonly readsContent: boolean;
  readonly #shapes: Shapes;
  readonly #items: SchemaId[] = [];
  readonly #otherProperties: SchemaId[] = [];
  readonly #properties = new Map<string, SchemaId[]>();
  #xmlNames: Map<string, string> | undefined;

  constructor(shapes: Shapes, nodes: SchemaNode[]) {
    this.#shapes = shapes;
    this.readsContent = nodes.some(
      (node) =>
        (node.pattern ?? node.enum ?? node.not ?? node.condition ?? node.uniqueItems) !== undefined ||
        FORMATS.has(node.format ?? ''),
    );
    for (const node of nodes) {
      if (node.format !== undefined) this.formats.add(node.format);
      this.xml = { ...node.xml, ...this.xml };
      for (const type of node.types ?? []) this.types.add(type);
      this.#items.push(...(node.prefixItems ?? []));
      if (node.items !== undefined) this.#items.push(node.items);
      if (node.additionalProperties !== undefined) this.#otherProperties.push(node.additionalProperties);
      for (const [, id] of node.patternProperties ?? []) this.#otherProperties.push(id);
      for (const [name, id] of node.properties ?? []) {
        this.#properties.set(name, [...(this.#properties.get(name) ?? []), id]);
      }
    }
    if (this.types.size === 0) for (const type of nodes.flatMap(impliedTypes)) this.types.add(type);
  }

  get lenient(): boolean {
    return this.#shapes.lenient;
  }

  get isStructured(): boolean {
    return this.types.has('object') || this.types.has('array');
  }

  get admitsScalar(): boolean {
    return [...this.types].some((type) => type !== 'object' && type !== 'array' && type !== 'null');
  }

  /** It has a schema for the properties that it does not name, or names none. */
  get isFreeForm(): boolean {
    return this.#properties.size === 0 || this.#shapes.of(this.#otherProperties).types.size > 0;
  }

  get propertyNames(): string[] {
    return [...this.#properties.keys()];
  }

  get item(): Shape {
    return this.#shapes.of(this.#items);
  }

  property(name: string): Shape {
    return this.#shapes.of(this.#properties.get(name) ?? this.#otherProperties);
  }

  /** The property that is the text of its XML element. */
  get xmlText(): string | undefined {
    return this.#byXmlName().get('');
  }

  propertyOfXml(name: string): string {
    return this.#byXmlName().get(name) ?? name;
  }

  #byXmlName(): Map<string, string> {
    if (this.#xmlNames !== undefined) return this.#xmlNames;
    const renamed = this.propertyNames.flatMap((key): [string, string][] => {
      const { xml, types, item } = this.property(key);
      const name = (types.has('array') && !xml.wrapped ? item.xml.name : undefined) ?? xml.name;
      if (xml.text) return [['', key]];
      return name === undefined ? [] : [[name, key]];
    });
    // Properties that share a schema share its name, which then tells none of them apart.
    const groups = Map.groupBy(renamed, ([name]) => name);
    const isOwn = (name: string): boolean =>
      this.#properties.has(name) && !renamed.some(([, key]) => key === name);
    return (this.#xmlNames = new Map(
      renamed.filter(([name]) => groups.get(name)!.length === 1 && !isOwn(name)),
    ));
  }

  /** Unless it is lenient, only JSON's own spellings count, so `0x10`, `010` and `TRUE` stay text. */
  scalar(sent: string, preferText: boolean): JsonValue {
    const { types } = this;
    const text = this.lenient ? respell(this, sent, preferText) : sent;
    if (preferText && types.has('string')) return text;
    if (types.has('boolean') && (text === 'true' || text === 'false')) return text === 'true';
    // `parseInt` would read 1e3 as 1.
    const numeric = types.has('number') || (types.has('integer') && /^-?\d+$/.test(text));
    return (numeric ? readJsonNumber(text) : undefined) ?? text;
  }
}

function impliedTypes(node: SchemaNode): JsonType[] {
  if (node.properties) return ['object'];
  if ((node.items ?? node.prefixItems) !== undefined) return ['array'];
  if (node.minimum ?? node.maximum ?? node.exclusiveMinimum ?? node.exclusiveMaximum ?? node.multipleOf) {
    return ['number'];
  }
  return (node.enum ?? []).map((text) => {
    if (text === 'true' || text === 'false') return 'boolean';
    return /^[-\d]/.test(text) ? 'number' : 'string';
  });
}

/** Builds each shape when it is first needed. Its keys come from the schemas, so their number is bounded. */
export class Shapes {
  readonly lenient: boolean;
  readonly #schemas: Schemas;
  readonly #known = new Map<string, Shape>();

  constructor(schemas: Schemas, lenient = false) {
    this.lenient = lenient;
    this.#schemas = schemas;
  }

  of(roots: readonly SchemaId[]): Shape {
    const key = roots.join();
    let shape = this.#known.get(key);
    if (shape === undefined) {
      const ids = new Set(roots);
      const nodes: SchemaNode[] = [];
      for (const id of ids) {
        const { node } = this.#schemas.get(id);
        nodes.push(node);
        const { allOf, anyOf, oneOf, condition } = node;
        for (const inner of [allOf, anyOf, oneOf, condition?.passed, condition?.failed].flat()) {
          if (inner !== undefined) ids.add(inner);
        }
      }
      shape = new Shape(this, nodes);
      this.#known.set(key, shape);
    }
    return shape;
  }
}
