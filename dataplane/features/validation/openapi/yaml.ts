import { createRequire } from 'node:module';
import type * as Yaml from 'yaml';
import {
  type JsonObject,
  type JsonValue,
  MAX_JSON_DEPTH,
  readJsonNumber,
} from '../../../http/bodies/json.ts';
import { ProblemError, PROBLEMS } from '../../../http/problems.ts';
import type { Body } from '../check.ts';
import { type FieldPath, malformed } from '../faults.ts';

// The parser is about a hundred times slower than that of JSON.
const MAX_BYTES = 256 * 1024;
const MAX_TOKENS = 50_000;
const MAX_EXPANDED_SIZE = 4 * MAX_BYTES;
const BODY = ['body'];

const require = createRequire(import.meta.url);

/** Reads one document of YAML 1.2, and refuses what parsers read differently or could run as code. */
export function parseYaml(body: Body): JsonValue {
  if (body.bytes.length > MAX_BYTES) throw new ProblemError(PROBLEMS.bodyTooLarge(MAX_BYTES));
  const yaml = require('yaml') as typeof Yaml;
  // The library's own check for repeated keys is quadratic.
  const [document, ...others] = new yaml.Composer({ uniqueKeys: false }).compose(
    tokensOf(yaml, body.text()),
    true,
  );
  if (others.length > 0) throw malformed(BODY, 'has more than one YAML document');
  if (document!.errors.length > 0) throw malformed(BODY, 'is not well-formed YAML');
  if (document!.directives.yaml.version !== '1.2') throw malformed(BODY, 'must be YAML 1.2');

  const anchors = new Map<string, { value: JsonValue; size: number; height: number }>();
  let size = 0;
  let deepest = 0;

  function read(node: Yaml.ParsedNode | null, path: FieldPath): JsonValue {
    if (node === null) return null;
    const [sizeBefore, deepestBefore] = [size, deepest];
    deepest = path.length;
    size++;
    if (node.anchor) anchors.delete(node.anchor);
    const value = valueOf(node, path);
    if (size > MAX_EXPANDED_SIZE) throw malformed(BODY, 'has aliases that expand too far');
    if (deepest > MAX_JSON_DEPTH + 1) throw malformed(BODY, `nests more than ${MAX_JSON_DEPTH} deep`);
    if (node.anchor)
      anchors.set(node.anchor, { value, size: size - sizeBefore, height: deepest - path.length });
    deepest = Math.max(deepest, deepestBefore);
    return value;
  }

  function valueOf(node: Yaml.ParsedNode, path: FieldPath): JsonValue {
    if (yaml.isAlias(node)) {
      const target = anchors.get(node.source);
      if (target === undefined) throw malformed(path, 'is an alias of no earlier value');
      size += target.size;
      deepest += target.height;
      return target.value;
    }
    if (node.tag !== undefined) throw malformed(path, 'has a YAML tag');
    if (yaml.isSeq(node))
      return node.items.map((item, index) => read(item as Yaml.ParsedNode, [...path, index]));
    if (yaml.isScalar(node)) {
      size += node.source.length;
      return scalarValue(node, path);
    }
    const object: JsonObject = new Map();
    for (const { key, value } of node.items) {
      if (!yaml.isScalar(key) || key.tag !== undefined || key.anchor !== undefined || key.source === '<<') {
        throw malformed(path, 'has a merge key, or a key that is not plain text');
      }
      const name = String(scalarValue(key, path));
      if (typeof key.value !== 'string' && name !== key.source)
        throw malformed(path, 'has a key that needs quotes');
      if (object.has(name)) throw malformed([...path, name], 'appears more than once');
      size += name.length;
      object.set(name, read(value, [...path, name]));
    }
    return object;
  }

  return read(document!.contents, BODY);
}

function* tokensOf({ Lexer, Parser }: typeof Yaml, text: string): Generator<Yaml.CST.Token> {
  const parser = new Parser();
  let count = 0;
  for (const lexeme of new Lexer().lex(text)) {
    if (++count > MAX_TOKENS) throw malformed(BODY, `has more than ${MAX_TOKENS} YAML tokens`);
    // The stack also holds the document and a scalar.
    if (parser.stack.length > MAX_JSON_DEPTH + 2)
      throw malformed(BODY, `nests more than ${MAX_JSON_DEPTH} deep`);
    yield* parser.next(lexeme);
  }
  yield* parser.end();
}

function scalarValue({ value, source }: Yaml.Scalar.Parsed, path: FieldPath): JsonValue {
  if (typeof value === 'string' && !value.isWellFormed()) throw malformed(path, 'has half a surrogate pair');
  if (typeof value !== 'number') return value as JsonValue;
  // YAML 1.1 reads 010 as 8.
  const number =
    readJsonNumber(source) ?? (/^[+-]?0[\do]/.test(source) || !Number.isFinite(value) ? undefined : value);
  if (number === undefined)
    throw malformed(path, 'is a number that parsers read differently; write it as in JSON');
  return number;
}
