import { createHmac, hash, timingSafeEqual } from 'node:crypto';
import {
  type Dictionary,
  type InnerList,
  isInnerList,
  type Item,
  parseDictionary,
  serializeInnerList,
  serializeItem,
} from 'structured-headers';
import { type Headers, joinedHeader } from '../../../../http/headers.ts';

/** A request as the client sent it. */
export interface SignedRequest {
  method: string;
  scheme: string;
  authority: string;
  /** The path and the query. */
  target: string;
  headers: Headers;
}

/** One member of `Signature-Input`, with its member of `Signature` (RFC 9421). */
export interface Signature {
  input: InnerList;
  value: Buffer;
}

/** Its message is for the caller, and quotes nothing of the request. */
export class SignatureError extends Error {}

const MAX_FIELD_LENGTH = 4096;
const DIGEST_ALGORITHMS = new Map([
  ['sha-256', 'sha256'],
  ['sha-512', 'sha512'],
]);

function dictionary(headers: Headers, name: string): Dictionary {
  const text = joinedHeader(headers, name) ?? '';
  if (text.length > MAX_FIELD_LENGTH) throw new SignatureError(`The ${name} header is too long.`);
  try {
    return parseDictionary(text);
  } catch {
    throw new SignatureError(`The ${name} header is malformed.`);
  }
}

function bytesOf(member: Item | InnerList | undefined): Buffer | undefined {
  const value = member?.[0];
  return value instanceof ArrayBuffer ? Buffer.from(value) : undefined;
}

export function parseSignatures(headers: Headers): Signature[] {
  const values = dictionary(headers, 'signature');
  return [...dictionary(headers, 'signature-input')].flatMap(([label, input]) => {
    const value = bytesOf(values.get(label));
    return value !== undefined && isInnerList(input) ? [{ input, value }] : [];
  });
}

const formEncoded = (text: string): string =>
  new URLSearchParams({ '': text }).toString().slice(1).replaceAll('+', '%20');

function queryParameter(query: string, name: unknown): string | undefined {
  const found = [...new URLSearchParams(query)].filter(([key]) => formEncoded(key) === name);
  return found.length === 1 ? formEncoded(found[0]![1]) : undefined;
}

function componentValue([name, parameters]: Item, request: SignedRequest): string | undefined {
  const { method, scheme, target, headers } = request;
  const authority = request.authority.toLowerCase().replace(scheme === 'https' ? /:443$/ : /:80$/, '');
  const queryStart = target.includes('?') ? target.indexOf('?') : target.length;
  const query = target.slice(queryStart);
  if (name === '@query-param' && parameters.size === 1) return queryParameter(query, parameters.get('name'));
  if (typeof name !== 'string' || parameters.size > 0) return undefined;
  switch (name) {
    case '@method':
      return method;
    case '@target-uri':
      return `${scheme}://${authority}${target}`;
    case '@authority':
      return authority;
    case '@scheme':
      return scheme;
    case '@request-target':
      return target;
    case '@path':
      return target.slice(0, queryStart);
    case '@query':
      return query || '?';
    case 'host':
      return request.authority;
    default:
      return joinedHeader(headers, name);
  }
}

export function signatureBase(input: InnerList, request: SignedRequest): string {
  const lines = new Map<string, string>();
  for (const component of input[0]) {
    const identifier = serializeItem(component);
    const value = componentValue(component, request);
    if (value === undefined || lines.has(identifier)) {
      throw new SignatureError('The signature covers a component that is absent, repeated or not supported.');
    }
    lines.set(identifier, `${identifier}: ${value}\n`);
  }
  return `${[...lines.values()].join('')}"@signature-params": ${serializeInnerList(input)}`;
}

export function isSignedWith(key: Buffer, base: string, { value }: Signature): boolean {
  const expected = createHmac('sha256', key).update(base, 'latin1').digest();
  return value.length === expected.length && timingSafeEqual(value, expected);
}

/** RFC 9530. At least one digest is of a known algorithm, and each such digest is right. */
export function digestMatches(headers: Headers, body: Buffer): boolean {
  const known = [...dictionary(headers, 'content-digest')].filter(([name]) => DIGEST_ALGORITHMS.has(name));
  return (
    known.length > 0 &&
    known.every(([name, member]) =>
      bytesOf(member)?.equals(hash(DIGEST_ALGORITHMS.get(name)!, body, 'buffer')),
    )
  );
}
