import { type JsonValue, MAX_JSON_DEPTH } from '../../../http/bodies/json.ts';
import { type FieldPath, malformed } from '../faults.ts';
import type { Fields } from '../fields.ts';
import type { Shape } from './shape.ts';

const BRACKETED = /^(?:\[[^[\]]+\])*(?:\[\])?$/;
const INDEX = /^(?:0|[1-9]\d*)$/;

/** Gives the value of the fields that share one name. `isList` if that name ends in `[]`. */
type ReadLeaf<Leaf> = (shape: Shape, leaves: Leaf[], path: FieldPath, isList: boolean) => JsonValue;

interface Field<Leaf> {
  keys: string[];
  leaves: Leaf[];
}

/** The keys of `[a][0][]`, of which the last is empty. */
export function keysOf(brackets: string): string[] | undefined {
  const keys = brackets === '' ? [] : brackets.slice(1, -1).split('][', MAX_JSON_DEPTH + 1);
  return keys.length <= MAX_JSON_DEPTH && BRACKETED.test(brackets) ? keys : undefined;
}

export function shapeUnder(shape: Shape, key: string): Shape {
  return shape.types.has('array') && (key === '' || INDEX.test(key)) ? shape.item : shape.property(key);
}

/** Reads `a[b][c]=1`, with `a[0]`, `a[]` or a repeated name for a list. `undefined` if no field has brackets. */
export function readBracketed<Leaf>(
  { name, shape }: { name: string; shape: Shape },
  fields: Fields<Leaf>,
  path: FieldPath,
  readLeaf: ReadLeaf<Leaf>,
): JsonValue | undefined {
  const found: Field<Leaf>[] = [];
  for (const [field, leaves] of fields) {
    if (field !== name && !field.startsWith(`${name}[`)) continue;
    const keys = keysOf(field.slice(name.length));
    if (keys === undefined) throw malformed(path, `must be written ${name}[key]=value`);
    found.push({ keys, leaves });
  }
  return found.some(({ keys }) => keys.length > 0) ? build(shape, found, 0, path, readLeaf) : undefined;
}

function build<Leaf>(
  shape: Shape,
  fields: Field<Leaf>[],
  depth: number,
  path: FieldPath,
  readLeaf: ReadLeaf<Leaf>,
): JsonValue {
  const leaf = fields.find(({ keys }) => !keys[depth]);
  if (leaf !== undefined) {
    if (fields.length > 1) throw malformed(path, 'appears more than once');
    return readLeaf(shape, leaf.leaves, path, leaf.keys[depth] === '');
  }
  const members = Map.groupBy(fields, ({ keys }) => keys[depth]!);
  const inOrder = Array.from({ length: members.size }, (_, index) => members.get(String(index)));
  if (shape.types.has('array') && !inOrder.includes(undefined)) {
    return inOrder.map((item, index) => build(shape.item, item!, depth + 1, [...path, index], readLeaf));
  }
  // Some backends close a gap, and others fill it with nulls.
  if (shape.types.has('array') && !shape.types.has('object')) {
    throw malformed(path, 'must have its items numbered from 0, with no gap');
  }
  return new Map(
    Array.from(members, ([key, member]) => [
      key,
      build(shape.property(key), member, depth + 1, [...path, key], readLeaf),
    ]),
  );
}
