import { SCHEMA_INSTANCE } from '../../../http/bodies/xml.ts';
import type { XmlConfig } from '../../../../common/config/transform.ts';
import { type JsonValue, writeJson } from '../../../http/bodies/json.ts';
import { invalidRequest } from '../problems.ts';

// No colon and no `xmlns`, so a caller cannot move an element into another namespace.
const NAME =
  /^(?!xmlns$)[A-Za-z_\u00c0-\u00d6\u00d8-\u00f6\u00f8-\u02ff\u0370-\u037d\u037f-\u1fff\u3001-\ud7ff][\w.\-\u00c0-\u00d6\u00d8-\u00f6\u00f8-\u02ff\u0370-\u037d\u037f-\u1fff\u3001-\ud7ff]*$/;
const NOT_IN_XML = /[^\t\n\r -\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/u;
const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };
/** A name is repeated for each item of an array, so a small body could otherwise become a huge one. */
const MAX_GROWTH = 8;

/** White space is escaped too, as parsers normalise it. */
function escape(text: string): string {
  return text.replace(/[&<>"\t\n\r]/g, (character) => ENTITIES[character] ?? `&#${character.charCodeAt(0)};`);
}

function textOf(value: JsonValue, field: string): string {
  if (value === null || Array.isArray(value) || value instanceof Map) {
    throw invalidRequest(field, 'must be a string, a number or a boolean');
  }
  if (typeof value !== 'string') return writeJson(value);
  if (NOT_IN_XML.test(value)) throw invalidRequest(field, 'has a character that XML cannot carry');
  return escape(value);
}

function checkedName(name: string, field: string): string {
  if (name.length <= 256 && NAME.test(name)) return name;
  throw invalidRequest(field, 'has a key that is not an XML name');
}

/** `@name` members become attributes, `#text` text, and an array repeats its element. */
export function writeXml(
  value: JsonValue,
  { root, namespace, unqualified }: XmlConfig,
  maxBodyBytes: number,
): string {
  let room = maxBodyBytes * MAX_GROWTH;

  function element(name: string, content: JsonValue, field: string, attributes = ''): string {
    if (Array.isArray(content)) throw invalidRequest(field, 'cannot be an array here');
    let inner = '';
    if (content === null) attributes += ` xmlns:xsi="${SCHEMA_INSTANCE}" xsi:nil="true"`;
    else if (!(content instanceof Map)) inner = textOf(content, field);
    else {
      for (const [key, member] of content) {
        const at = `${field}.${key}`;
        if (key === '#text') inner += textOf(member, at);
        else if (key[0] === '@') attributes += ` ${checkedName(key.slice(1), field)}="${textOf(member, at)}"`;
        else {
          checkedName(key, field);
          for (const item of Array.isArray(member) ? member : [member]) inner += element(key, item, at);
        }
      }
    }
    room -= 2 * name.length + attributes.length;
    if (room < 0) throw invalidRequest('body', 'is too large as XML');
    return `<${name}${attributes}>${inner}</${name}>`;
  }

  if (namespace === undefined) return element(root, value, 'body');
  if (unqualified) return element(`m:${root}`, value, 'body', ` xmlns:m="${escape(namespace)}"`);
  return element(root, value, 'body', ` xmlns="${escape(namespace)}"`);
}
