import { chargeWhole, spend } from '../budget.ts';
import { Duration, fail, Optional, UnsignedInt } from '../standard/library.ts';
import { checkedInt, numberOf } from '../standard/numbers.ts';
import { equals, order } from '../standard/operators.ts';
import { shiftTime } from '../standard/time.ts';
import { type Extension, int, list, mismatch } from './operands.ts';

function isSame(left: unknown, right: unknown): boolean {
  chargeWhole(left);
  chargeWhole(right);
  return equals(left, right);
}

/** Strings and numbers are found at once. Other values are compared one by one, and pay for it. */
class ValueSet {
  readonly #buckets = new Map<unknown, unknown[]>();

  constructor(items: readonly unknown[] = []) {
    for (const item of items) this.add(item);
  }

  has(item: unknown): boolean {
    const bucket = this.#bucketOf(item);
    return typeof item === 'string' ? bucket.length > 0 : bucket.some((each) => isSame(item, each));
  }

  add(item: unknown): true {
    this.#bucketOf(item).push(item);
    return true;
  }

  #bucketOf(item: unknown): unknown[] {
    const key = typeof item === 'string' ? item : Number(numberOf(item));
    const bucket = this.#buckets.get(key) ?? [];
    this.#buckets.set(key, bucket);
    return bucket;
  }
}

function containsAll(whole: unknown, part: unknown): boolean {
  const set = new ValueSet(list(whole));
  return list(part).every((item) => set.has(item));
}

/** Refuses a value with no order, such as a map or NaN, even when it is alone. */
function compare(left: unknown, right: unknown): number {
  const difference = order(left, right);
  return Number.isNaN(difference) ? fail('NaN has no order') : difference;
}

export function sortedBy(pairs: [key: unknown, item: unknown][]): unknown[] {
  if (pairs.length > 0) compare(pairs[0]![0], pairs[0]![0]);
  return pairs.sort(([left], [right]) => compare(left, right)).map(([, item]) => item);
}

/** The first of the greatest items, or with a `sign` of -1 of the least. */
export function extreme(items: readonly unknown[], sign: 1 | -1): unknown {
  if (items.length === 0) fail('The list is empty');
  return items.reduce((best, item) => (sign * compare(item, best) > 0 ? item : best), items[0]);
}

function add(left: unknown, right: unknown): unknown {
  if (left instanceof Duration && right instanceof Duration) return shiftTime(left, right, 1n);
  if (left instanceof UnsignedInt && right instanceof UnsignedInt)
    return new UnsignedInt(left.valueOf() + right.valueOf());
  if (typeof left === 'bigint' && typeof right === 'bigint') return checkedInt(left + right);
  const mixes = [left, right].every((each) => typeof each === 'bigint' || typeof each === 'number');
  return mixes ? Number(left) + Number(right) : mismatch();
}

function sum(items: readonly unknown[]): unknown {
  const [first = 0n, ...rest] = items;
  if (numberOf(first) === undefined && !(first instanceof Duration)) mismatch();
  return rest.reduce(add, first);
}

function optional(item: unknown): unknown {
  return item === undefined ? Optional.none() : Optional.of(item);
}

function search(method: 'findIndex' | 'findLastIndex'): Extension {
  return (items, item) =>
    BigInt(
      list(items)[method]((each) => (typeof item === 'object' ? isSame(each, item) : equals(item, each))),
    );
}

export const LIST_EXTENSIONS: Record<string, Extension> = {
  distinct(items) {
    const seen = new ValueSet();
    return list(items).filter((item) => !seen.has(item) && seen.add(item));
  },
  flatten: (items, depth = 1n) =>
    int(depth) < 0 ? fail('The depth is negative') : list(items).flat(Number(depth)),
  reverse: (value) => (typeof value === 'string' ? [...value].reverse().join('') : list(value).toReversed()),
  slice(items, start, end) {
    if (int(start) < 0 || int(start) > int(end) || int(end) > list(items).length)
      fail('The range is not in the list');
    return list(items).slice(Number(start), Number(end));
  },
  sort: (items) => sortedBy(list(items).map((item) => [item, item])),
  isSorted: (items) => list(items).every((item, i, all) => compare(all[Math.max(i - 1, 0)], item) <= 0),
  min: (items) => extreme(list(items), -1),
  max: (items) => extreme(list(items), 1),
  sum: (items) => sum(list(items)),
  first: (items) => optional(list(items)[0]),
  last: (items) => optional(list(items).at(-1)),
  indexOf: search('findIndex'),
  lastIndexOf: search('findLastIndex'),
  'lists.range'(size) {
    if (int(size) < 0) fail('The size is negative');
    spend(Number(size));
    return Array.from({ length: Number(size) }, (_, i) => BigInt(i));
  },
  'sets.contains': containsAll,
  'sets.equivalent': (left, right) => containsAll(left, right) && containsAll(right, left),
  'sets.intersects'(left, right) {
    const set = new ValueSet(list(right));
    return list(left).some((item) => set.has(item));
  },
};
