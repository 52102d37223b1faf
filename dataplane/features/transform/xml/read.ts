import { SaxesParser } from 'saxes';
import { type JsonObject, type JsonValue, MAX_JSON_DEPTH } from '../../../http/bodies/json.ts';
import { unreadableReply } from '../problems.ts';
import { ProblemError } from '../../../http/problems.ts';
import { SCHEMA_INSTANCE } from './write.ts';

export interface XmlElement {
  /** Without its prefix. */
  name: string;
  namespace: string;
  attributes: [name: string, value: string][];
  nil: boolean;
  children: XmlElement[];
  text: string;
}

const XMLNS = 'http://www.w3.org/2000/xmlns/';
const BYTE_ORDER_MARKS = { efbbbf: 'utf-8', fffe: 'utf-16le', feff: 'utf-16be' };

/** In the order of RFC 7303: a byte order mark, the media type's charset, then the declaration. */
function decode(bytes: Buffer, charset: string | undefined): string {
  const start = bytes.toString('hex', 0, 3);
  const marked = Object.entries(BYTE_ORDER_MARKS).find(([mark]) => start.startsWith(mark))?.[1];
  const declared = /^<\?xml[^>]*\sencoding\s*=\s*["']([\w.-]+)/.exec(bytes.toString('latin1', 0, 128))?.[1];
  return new TextDecoder(marked ?? charset ?? declared ?? 'utf-8', { fatal: true }).decode(bytes);
}

/** The parser knows only XML's five own entities and fetches nothing. A DTD is refused all the same. */
export function readXml(bytes: Buffer, charset: string | undefined): XmlElement {
  const parser = new SaxesParser({ xmlns: true, position: false });
  const open: XmlElement[] = [];
  let root: XmlElement | undefined;
  function addText(text: string): void {
    if (open.length > 0) open.at(-1)!.text += text;
  }
  parser.on('doctype', () => {
    throw unreadableReply('has a DTD');
  });
  parser.on('opentag', ({ local, uri, attributes }) => {
    const all = Object.values(attributes);
    const element: XmlElement = {
      name: local,
      namespace: uri,
      attributes: all
        .filter((each) => each.uri !== XMLNS && each.uri !== SCHEMA_INSTANCE)
        .map((each) => [each.local, each.value]),
      nil: all.some(
        (each) => each.uri === SCHEMA_INSTANCE && each.local === 'nil' && /^(true|1)$/.test(each.value),
      ),
      children: [],
      text: '',
    };
    root ??= element;
    open.at(-1)?.children.push(element);
    if (open.push(element) > MAX_JSON_DEPTH) throw unreadableReply(`nests more than ${MAX_JSON_DEPTH} deep`);
  });
  parser.on('text', addText);
  parser.on('cdata', addText);
  parser.on('closetag', () => open.pop());
  try {
    parser.write(decode(bytes, charset)).close();
  } catch (error) {
    throw error instanceof ProblemError ? error : unreadableReply('is not well-formed XML');
  }
  return root!;
}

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
