import type { CheckedRequest } from './check.ts';
import { type FieldPath, malformed } from './faults.ts';
import { OPERATION_OVERRIDES } from '../../http/methods.ts';

// Node's query parsers and PHP drop the fields after their thousandth.
export const MAX_FIELDS = 1000;

/** The values of each name, in the order sent. */
export type Fields<Value = string> = Map<string, Value[]>;

export function addField<Value>(fields: Fields<Value>, name: string, value: Value): void {
  const values = fields.get(name);
  if (values === undefined) fields.set(name, [value]);
  else values.push(value);
}

export function percentDecode(text: string, path: FieldPath): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw malformed(path, 'is not percent-encoded UTF-8');
  }
}

/** Reads a query or a form, and refuses the faults that a lenient parser would paper over. */
export function parseFields(text: string, root: string): Fields {
  const fields: Fields = new Map();
  const pairs = text.replaceAll('+', ' ').split('&', MAX_FIELDS + 1);
  if (pairs.length > MAX_FIELDS) throw malformed([root], `has more than ${MAX_FIELDS} fields`);
  for (const pair of pairs) {
    if (pair === '') continue;
    const equals = pair.includes('=') ? pair.indexOf('=') : pair.length;
    const name = percentDecode(pair.slice(0, equals), [root]);
    if (pair.includes(';') && pair.includes('=', pair.indexOf(';'))) {
      throw malformed([root, name], 'has a ";" that some servers read as "&"; write it as %3B');
    }
    addField(fields, name, percentDecode(pair.slice(equals + 1), [root, name]));
  }
  return fields;
}

export function parseQuery({ exchange: { search } }: CheckedRequest): Fields {
  // Each character of a request's target is a byte.
  const escaped = search.slice(1).replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16)}`);
  return parseFields(escaped, 'query');
}

/** One spelling for the names that frameworks take as the same: `Limit`, `limit[]`, `[limit]`, `a.b` and `a_b`. */
export function foldName(name: string): string {
  const stem = /[^[\]\0]+/.exec(name)?.[0] ?? '';
  return stem.trim().toLowerCase().replace(/[ .]/g, '_');
}

/** Many frameworks would run another operation than the one that was checked. */
export function refuseOverrides(request: CheckedRequest, query: Fields): void {
  for (const name of OPERATION_OVERRIDES) {
    if (request.headerValues(name).length > 0) throw overrideRefusal(['header', name]);
  }
  refuseMethodField(query.keys(), 'query');
}

export function refuseMethodField(names: Iterable<string>, root: string): void {
  for (const name of names) if (foldName(name) === '_method') throw overrideRefusal([root, name]);
}

function overrideRefusal(path: FieldPath): Error {
  return malformed(path, "would override the request's method or path");
}
