/**
 * Whole numbers become CEL ints, so that `claims.level + 1` works. Objects become Maps, as the
 * evaluator tells types by `constructor`, which a claim could be named.
 */
export function fromJson(value: unknown): unknown {
  if (typeof value === 'number') return Number.isSafeInteger(value) ? BigInt(value) : value;
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map(fromJson);
  return new Map(Object.entries(value).map(([name, member]) => [name, fromJson(member)]));
}

/** Throws for a value that JSON has no form for. */
export function toJson(value: unknown): unknown {
  if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map(toJson);
  if (value instanceof Date) return value.toISOString();
  if (value instanceof Map) return membersToJson([...value]);
  if (Object.getPrototypeOf(value) === Object.prototype) return membersToJson(Object.entries(value));
  const unsigned: unknown = value.valueOf();
  if (typeof unsigned === 'bigint') return toJson(unsigned);
  throw new TypeError('The value has no JSON form');
}

function membersToJson(members: [unknown, unknown][]): Record<string, unknown> {
  return Object.fromEntries(members.map(([name, member]) => [String(name), toJson(member)]));
}
