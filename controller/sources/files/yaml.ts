import {
  type ErrorCode,
  isAlias,
  isMap,
  isNode,
  isScalar,
  isSeq,
  LineCounter,
  type Node,
  parseDocument,
  type Scalar,
  type YAMLMap,
} from 'yaml';
import { LIMITS, MIB } from './limits.ts';
import { type FieldPath, UnreadableError } from './problem.ts';
import { isRecord } from '../../objects.ts';

const TAG = 'tag:yaml.org,2002:';
const TYPED_TAGS = new Set(['null', 'bool', 'int', 'float'].map((name) => TAG + name));

function numberFrom(text: string): number | undefined {
  if (!/^[-+.\d]/.test(text)) return undefined;
  const digits = text.replaceAll('_', '').replace(/^[-+]/, '');
  const sign = text.startsWith('-') ? -1 : 1;
  if (/^0[0-7]+$/.test(digits)) return sign * Number.parseInt(digits, 8);
  const isNumber = /^(0x[\da-f]+|0o[0-7]+|0b[01]+|(\.\d+|\d+(\.\d*)?)(e[-+]?\d+)?)$/i.test(digits);
  return isNumber && Number.isFinite(Number(digits)) ? sign * Number(digits) : undefined;
}

/** A scalar as kubectl reads it: `yes` and `off` are booleans, `0755` is octal, and dates stay text. */
function scalarValue({ value, type, tag }: Scalar): unknown {
  const text = String(value ?? '');
  if (tag === `${TAG}binary`) return Buffer.from(text, 'base64').toString();
  if (tag === undefined ? type !== 'PLAIN' : !TYPED_TAGS.has(tag)) return text;
  if (/^(|~|null|Null|NULL)$/.test(text)) return null;
  if (/^(y|Y|yes|Yes|YES|on|On|ON|true|True|TRUE)$/.test(text)) return true;
  if (/^(n|N|no|No|NO|off|Off|OFF|false|False|FALSE)$/.test(text)) return false;
  return numberFrom(text) ?? text;
}

export interface ParsedDocument {
  /** Plain JSON that shares no part with another, even through an alias. */
  value: unknown;
  /** The keys that appear twice in one mapping. */
  duplicates: FieldPath[];
  /** The line of a field, or of the nearest field above it that the document has. */
  lineOf(path: FieldPath): number;
}

/** The parser's own messages can quote the text, which may be a secret. */
const FIXES: Partial<Record<ErrorCode, string>> = {
  BAD_INDENT: 'line it up with its neighbours, and close any [ or { before it',
  BAD_DQ_ESCAPE: 'a backslash between double quotes starts an escape; use single quotes',
  BAD_SCALAR_START: 'put quotes around a value that starts with this character',
  BLOCK_AS_IMPLICIT_KEY: 'check the indentation, and put quotes around a value that holds ": "',
  BLOCK_IN_FLOW: 'a comma or a closing bracket is missing',
  MISSING_CHAR: 'a closing quote or bracket, a comma, a colon or a "-" is missing',
  MULTILINE_IMPLICIT_KEY: 'a key needs a colon and a space after it; check the indentation too',
  MULTIPLE_DOCS: 'start each document with ---',
  RESOURCE_EXHAUSTION: `nest values at most ${LIMITS.nesting} deep`,
  TAB_AS_INDENT: 'indent with spaces, not tabs',
};

/** What pasting leaves behind, which the parser can only describe by its effects. */
const PASTED: [RegExp, string][] = [
  [/^\s*```/, 'remove the Markdown fence'],
  [/^\s*\/[/*]/, 'a comment starts with #'],
  [/(^ *|[:-])\u00a0/, 'replace the no-break space with a plain one'],
];

class Converter {
  readonly duplicates: FieldPath[] = [];
  readonly #anchors = new Map<string, Node>();
  readonly #aliased = new Map<Node, Node>();
  readonly #lineAt: (node: unknown) => number;
  #budget: number;
  #aliasDepth = 0;

  constructor(size: number, lineAt: (node: unknown) => number) {
    this.#budget = (size + 1) * LIMITS.aliasGrowth;
    this.#lineAt = lineAt;
  }

  convert(node: unknown, path: FieldPath): unknown {
    if (!isNode(node)) return null;
    this.#budget -= 1 + (isScalar(node) ? String(node.value).length : 0);
    if (this.#budget < 0)
      this.#refuse(node, `aliases make the document over ${LIMITS.aliasGrowth} times its size`);
    if (path.length + this.#aliasDepth > LIMITS.nesting) {
      this.#refuse(node, `values nest more than ${LIMITS.nesting} deep, or an alias refers to itself`);
    }
    if (isAlias(node)) {
      // An anchor's name may be given again later, and an alias keeps the meaning it had where it stands.
      const target = this.#aliased.get(node) ?? this.#anchors.get(node.source);
      if (!target) this.#refuse(node, 'this alias has no anchor before it; quote a value that starts with *');
      this.#aliased.set(node, target);
      this.#aliasDepth++;
      const value = this.convert(target, path);
      this.#aliasDepth--;
      return value;
    }
    if (node.anchor && this.#aliasDepth === 0) this.#anchors.set(node.anchor, node);
    if (isScalar(node)) return scalarValue(node);
    if (isMap(node)) return this.#mapping(node, path);
    return node.items.map((item, index) => this.convert(item, [...path, index]));
  }

  #mapping(node: YAMLMap, path: FieldPath): Record<string, unknown> {
    const own = new Map<string, unknown>();
    const merged: [string, unknown][] = [];
    for (const pair of node.items) {
      const key = this.convert(pair.key, path);
      if (typeof key === 'object') {
        this.#refuse(pair.key ?? node, 'a key must be text; render templates such as {{ ... }} first');
      }
      if (key === '<<' && isScalar(pair.key) && pair.key.type === 'PLAIN') {
        for (const source of [this.convert(pair.value, path)].flat().reverse()) {
          if (!isRecord(source)) this.#refuse(pair.key, '<< takes a mapping or a list of mappings');
          for (const entry of Object.entries(source)) merged.push(entry);
        }
        continue;
      }
      const name = String(key);
      if (own.has(name)) this.duplicates.push([...path, name]);
      own.set(name, this.convert(pair.value, [...path, name]));
    }
    return Object.fromEntries([...merged, ...own]);
  }

  #refuse(node: unknown, message: string): never {
    throw new UnreadableError(message, this.#lineAt(node));
  }
}

function nodeAt(root: unknown, path: FieldPath): unknown {
  let place = root;
  let node = root;
  for (const part of path) {
    if (isSeq(node) && typeof part === 'number' && part < node.items.length) {
      place = node = node.items[part];
      continue;
    }
    if (!isMap(node)) break;
    const pair = node.items.findLast(({ key }) => isScalar(key) && String(key.value) === part);
    if (!pair) break;
    [place, node] = [pair.key, pair.value];
  }
  return place;
}

/** Reads one YAML or JSON document in time linear in its size. Throws an UnreadableError. */
export function parseYaml(text: string): ParsedDocument {
  if (Buffer.byteLength(text) > LIMITS.documentBytes) {
    throw new UnreadableError(`the document is over ${LIMITS.documentBytes / MIB} MiB; divide it with ---`);
  }
  const lineCounter = new LineCounter();
  // The library's own search for duplicate keys and for anchors is quadratic.
  const options = { schema: 'failsafe', uniqueKeys: false, prettyErrors: false, lineCounter };
  const { contents, errors } = parseDocument(text, options);
  const [error] = errors;
  if (error) {
    const { line } = lineCounter.linePos(Math.min(error.pos[0], text.trimEnd().length));
    const written = text.slice(lineCounter.lineStarts[line - 1], lineCounter.lineStarts[line]);
    const [, pasted] = PASTED.find(([pattern]) => pattern.test(written)) ?? [];
    const fix = pasted ?? FIXES[error.code] ?? 'check the indentation, quotes and brackets here';
    throw new UnreadableError(`not valid YAML or JSON: ${fix}`, line);
  }
  const lineAt = (node: unknown): number => lineCounter.linePos((isNode(node) && node.range?.[0]) || 0).line;
  const converter = new Converter(text.length, lineAt);
  return {
    value: converter.convert(contents, []),
    duplicates: converter.duplicates,
    lineOf: (path) => lineAt(nodeAt(contents, path)),
  };
}
