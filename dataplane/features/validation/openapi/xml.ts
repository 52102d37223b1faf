import { isAscii } from 'node:buffer';
import type { JsonObject, JsonValue } from '../../../http/bodies/json.ts';
import { readXml, type XmlElement } from '../../../http/bodies/xml.ts';
import { type Body, extendsAscii } from '../check.ts';
import { type FieldPath, malformed } from '../faults.ts';
import { addField, type Fields } from '../fields.ts';
import type { Shape } from './shape.ts';
import { type Decoder, only } from './styles.ts';

const MAX_NODES = 100_000;

/** An element, or the text of an attribute. */
type Node = XmlElement | string;

export function parseXml(body: Body): XmlElement {
  const declared = /^\ufeff?<\?xml[^>]*?\sencoding\s*=\s*["']([^"']*)/.exec(body.text())?.[1] ?? 'utf-8';
  if (!/^utf-?8$/i.test(declared) && !(extendsAscii(declared) && isAscii(body.bytes))) {
    throw malformed(['body'], 'must declare the encoding UTF-8, or none');
  }
  return readXml(body.bytes, 'utf-8', (reason) => malformed(['body'], reason), MAX_NODES);
}

/**
 * The value that a schema with OpenAPI's `xml` hints describes. A property is checked whether it comes as an
 * attribute or an element, and in any namespace, as some backends take either.
 */
export function xmlValue(decoder: Decoder, shape: Shape, node: Node, path: FieldPath): JsonValue {
  if (typeof node === 'string') return scalar(decoder, shape, node);
  const { children, attributes, nil } = node;
  if (nil && children.length === 0 && node.text === '') return null;
  const hasMembers = children.length > 0 || (shape.types.has('object') && attributes.length > 0);
  if (
    !hasMembers &&
    (!shape.isStructured || shape.admitsScalar || (node.text.trim() !== '' && !shape.xmlText))
  ) {
    return scalar(decoder, shape, textOf(node, path));
  }
  if (shape.types.has('array')) {
    return children.map((child, index) => xmlValue(decoder, shape.item, child, [...path, index]));
  }
  const members: Fields<Node> = new Map();
  for (const [name, text] of attributes) addField(members, shape.propertyOfXml(name), text);
  for (const child of children) addField(members, shape.propertyOfXml(child.name), child);
  if (node.text.trim() !== '') addField(members, shape.xmlText ?? '#text', textOf(node, path));
  const object: JsonObject = new Map();
  for (const [name, nodes] of members) {
    const inner = shape.property(name);
    const at = [...path, name];
    const isList = inner.types.has('array') ? !inner.xml.wrapped : inner.types.size === 0 && nodes.length > 1;
    object.set(
      name,
      isList
        ? nodes.map((item, index) => xmlValue(decoder, inner.item, item, [...at, index]))
        : xmlValue(decoder, inner, only(nodes, at), at),
    );
  }
  return object;
}

/** Some parsers give only the text before a comment. */
function textOf({ text, isTextSplit }: XmlElement, path: FieldPath): string {
  if (isTextSplit) throw malformed(path, 'has a comment or an instruction inside its text');
  return text;
}

/** XML Schema ignores the space around a number or a boolean, and also writes the latter as 1 or 0. */
function scalar(decoder: Decoder, shape: Shape, text: string): JsonValue {
  const trimmed = text.trim();
  const value = decoder.scalar(shape, trimmed);
  if (typeof value !== 'string') return value;
  if (shape.types.has('boolean') && !shape.types.has('string') && /^[01]$/.test(trimmed))
    return trimmed === '1';
  return trimmed === text ? value : text;
}
