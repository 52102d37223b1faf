import type { JsonObject, JsonValue } from '../../../http/bodies/json.ts';
import type { XmlElement } from '../../../http/bodies/xml.ts';

/** Text stays a string, as XML does not say what is a number. */
export function elementToJson(element: XmlElement, arrays: ReadonlySet<string>): JsonValue {
  const { attributes, children, text } = element;
  if (element.nil) return null;
  if (attributes.length + children.length === 0) return text;
  const object: JsonObject = new Map(attributes.map(([name, value]) => [`@${name}`, value]));
  for (const [name, group] of Map.groupBy(children, (child) => child.name)) {
    const values = group.map((child) => elementToJson(child, arrays));
    object.set(name, values.length > 1 || arrays.has(name) ? values : values[0]!);
  }
  if (text.trim() !== '') object.set('#text', text);
  return object;
}
