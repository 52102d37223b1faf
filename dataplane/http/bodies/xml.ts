import { createRequire } from 'node:module';
import { ProblemError } from '../problems.ts';
import { MAX_JSON_DEPTH } from './json.ts';

export interface XmlElement {
  /** Without its prefix. */
  name: string;
  namespace: string;
  attributes: [name: string, value: string][];
  nil: boolean;
  children: XmlElement[];
  text: string;
  /** A comment or a processing instruction has text on both sides. */
  isTextSplit: boolean;
}

export const SCHEMA_INSTANCE = 'http://www.w3.org/2001/XMLSchema-instance';
const XMLNS = 'http://www.w3.org/2000/xmlns/';
const BYTE_ORDER_MARKS = { efbbbf: 'utf-8', fffe: 'utf-16le', feff: 'utf-16be' };

const require = createRequire(import.meta.url);

/** In the order of RFC 7303: a byte order mark, the media type's charset, then the declaration. */
function decode(bytes: Buffer, charset: string | undefined): string {
  const start = bytes.toString('hex', 0, 3);
  const marked = Object.entries(BYTE_ORDER_MARKS).find(([mark]) => start.startsWith(mark))?.[1];
  const declared = /^<\?xml[^>]*\sencoding\s*=\s*["']([\w.-]+)/.exec(bytes.toString('latin1', 0, 128))?.[1];
  return new TextDecoder(marked ?? charset ?? declared ?? 'utf-8', { fatal: true }).decode(bytes);
}

/** The parser knows only XML's five own entities and fetches nothing. A DTD is refused all the same. */
export function readXml(
  bytes: Buffer,
  charset: string | undefined,
  refusal: (reason: string) => Error,
  maxNodes = Infinity,
): XmlElement {
  const { SaxesParser } = require('saxes') as typeof import('saxes');
  const parser = new SaxesParser({ xmlns: true, position: false });
  const open: XmlElement[] = [];
  let root: XmlElement | undefined;
  let nodes = 0;
  let worded: XmlElement | undefined;
  let interrupted: XmlElement | undefined;
  function addText(text: string): void {
    const element = open.at(-1);
    if (element === undefined) return;
    element.text += text;
    if (text.trim() === '') return;
    worded = element;
    if (element === interrupted) element.isTextSplit = true;
  }
  function count(): void {
    if (++nodes > maxNodes) throw refusal(`has more than ${maxNodes} elements, attributes and comments`);
  }
  function interrupt(): void {
    count();
    if (worded === open.at(-1)) interrupted = worded;
  }
  parser.on('opentagstart', count);
  parser.on('attribute', count);
  parser.on('comment', interrupt);
  parser.on('processinginstruction', interrupt);
  parser.on('doctype', () => {
    throw refusal('has a DTD');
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
      isTextSplit: false,
    };
    root ??= element;
    open.at(-1)?.children.push(element);
    if (open.push(element) > MAX_JSON_DEPTH) throw refusal(`nests more than ${MAX_JSON_DEPTH} deep`);
  });
  parser.on('text', addText);
  parser.on('cdata', addText);
  parser.on('closetag', () => open.pop());
  try {
    parser.write(decode(bytes, charset)).close();
  } catch (error) {
    throw error instanceof ProblemError ? error : refusal('is not well-formed XML');
  }
  return root!;
}
