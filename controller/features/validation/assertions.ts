import type { JsonType, SchemaNode, XmlHints } from '../../../common/config/validation.ts';
import { translatePattern } from './pattern.ts';
import type { Place } from './place.ts';

const MAX_VALUE_DEPTH = 64;

const TYPES: JsonType[] = ['null', 'boolean', 'integer', 'number', 'string', 'array', 'object'];
const COUNTS = [
  'minLength',
  'maxLength',
  'minItems',
  'maxItems',
  'minContains',
  'maxContains',
  'minProperties',
  'maxProperties',
] as const;
const BOUNDS = [
  ['minimum', 'exclusiveMinimum'],
  ['maximum', 'exclusiveMaximum'],
] as const;

/** The keywords of a schema that hold no other schema. */
export function readAssertions(schema: Place): SchemaNode {
  const node: SchemaNode = {};
  const type = schema.get('type');
  if (type) node.types = (Array.isArray(type.value) ? type.list() : [type]).map((name) => name.oneOf(TYPES));
  const choices = schema.get('enum');
  if (choices) node.enum = choices.list().map((choice) => jsonText(choice));
  const format = schema.get('format');
  if (format) node.format = format.string();
  const pattern = schema.get('pattern');
  if (pattern) node.pattern = translatePattern(pattern.string(), pattern);
  const required = schema.get('required');
  if (required) node.required = names(required);
  if (schema.get('uniqueItems')?.boolean()) node.uniqueItems = true;
  if (schema.get('readOnly')?.boolean()) node.readOnly = true;
  for (const keyword of COUNTS) {
    const count = schema.get(keyword);
    if (count) node[keyword] = count.count();
  }
  readBounds(schema, node);
  const xml = readXmlHints(schema.get('xml'));
  if (Object.keys(xml).length > 0) node.xml = xml;
  return node;
}

/** An annotation, so one that is malformed is no fault. `nodeType` is OpenAPI 3.2's word for the others. */
function readXmlHints(xml: Place | undefined): XmlHints {
  const [name, nodeType] = [xml?.get('name')?.value, xml?.get('nodeType')?.value];
  return {
    ...(typeof name === 'string' && name !== '' && { name: name.slice(name.indexOf(':') + 1) }),
    ...((xml?.get('wrapped')?.value === true || nodeType === 'element') && { wrapped: true }),
    ...((xml?.get('x-text')?.value === true || nodeType === 'text' || nodeType === 'cdata') && {
      text: true,
    }),
  };
}

function readBounds(schema: Place, node: SchemaNode): void {
  for (const [inclusive, exclusive] of BOUNDS) {
    const bound = schema.get(inclusive);
    const strict = schema.get(exclusive);
    // Draft 4 and OpenAPI 3.0 have a flag where later versions have a second bound.
    if (bound) node[strict?.value === true ? exclusive : inclusive] = bound.decimal();
    if (strict && typeof strict.value !== 'boolean') node[exclusive] = strict.decimal();
  }
  const divisor = schema.get('multipleOf');
  if (divisor === undefined) return;
  node.multipleOf = divisor.decimal();
  if (Number(node.multipleOf) <= 0) throw divisor.fault('write a number above 0');
}

export function names(list: Place): string[] {
  return list.list().map((name) => name.string());
}

export function jsonText(place: Place, depth = 0): string {
  const { value } = place;
  if (typeof value === 'number' || typeof value === 'bigint') return place.decimal();
  if (typeof value === 'string') return JSON.stringify(value.toWellFormed());
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  if (depth >= MAX_VALUE_DEPTH) throw place.fault(`nest values at most ${MAX_VALUE_DEPTH} deep`);
  if (Array.isArray(value)) return `[${place.list().map((item) => jsonText(item, depth + 1))}]`;
  return `{${place.entries().map(([key, item]) => `${JSON.stringify(key)}:${jsonText(item, depth + 1)}`)}}`;
}
