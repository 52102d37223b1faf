import { compileRe2 } from '../../common/re2.ts';
import type { Match, PathMatch, TextMatch } from '../../common/config/routes.ts';

/** A set of requests. Two regular expressions are compared only as text. */
export interface Requests {
  /** Where they arrive, such as a port. */
  entrance: string;
  /** A name, `*.suffix`, or empty for any. */
  host: string;
  path: PathMatch;
  /** What the method, headers and query parameters must be. */
  conditions: Record<string, TextMatch>;
}

function grpcPath({ service, method }: NonNullable<Match['grpc']>): PathMatch {
  if (service?.type !== 'Exact') return { type: 'PathPrefix', value: '/' };
  return method?.type === 'Exact'
    ? { type: 'Exact', value: `/${service.value}/${method.value}` }
    : { type: 'PathPrefix', value: `/${service.value}` };
}

export function requestsOf(entrance: string, host: string, match: Match): Requests {
  const { path, grpc, method, headers = [], query = [] } = match;
  const named: [string, TextMatch | undefined][] = [
    ['method', method === undefined ? undefined : { type: 'Exact', value: method }],
    ['grpc service', grpc?.service],
    ['grpc method', grpc?.method],
    ...headers.map((each): [string, TextMatch] => [`header ${each.name}`, each]),
    ...query.map((each): [string, TextMatch] => [`query ${each.name}`, each]),
  ];
  const conditions: Requests['conditions'] = {};
  for (const [name, text] of named.sort(([a], [b]) => (a < b ? -1 : 1))) {
    if (text) conditions[name] = { type: text.type, value: text.value };
  }
  return { entrance, host, path: grpc ? grpcPath(grpc) : path, conditions };
}

/** The folder that all of its paths are in, with no final slash. */
export function folderOf({ type, value }: PathMatch): string {
  if (type !== 'RegularExpression') return value.replace(/\/$/, '');
  return value.includes('|') ? '' : (/^\^?((?:\/[\w-]+)*)\/(?![*?{])/.exec(value)?.[1] ?? '');
}

/** `''`, `/a` and `/a/b`, for `/a/b`. */
export function foldersAbove(path: PathMatch): string[] {
  const parts = folderOf(path).split('/');
  return parts.map((_, index) => parts.slice(0, index + 1).join('/'));
}

/** The patterns that take all of `host`, most specific first. */
export function hostsAbove(host: string): string[] {
  const labels = host.split('.');
  return [...new Set([host, ...labels.slice(1).map((_, at) => `*.${labels.slice(at + 1).join('.')}`), ''])];
}

export function hostCovers(wide: string, narrow: string): boolean {
  return wide === '' || wide === narrow || (wide.startsWith('*') && narrow.endsWith(wide.slice(1)));
}

function textCovers(wide: PathMatch, narrow: PathMatch | undefined): boolean {
  if (narrow === undefined) return false;
  if (wide.type === narrow.type) return wide.value === narrow.value;
  if (wide.type !== 'RegularExpression') return false;
  // One path stands for all that a prefix takes.
  const sample = narrow.type === 'Exact' ? narrow.value : `${folderOf(narrow)}/x/1`;
  return compileRe2(wide.value).testExact(sample);
}

function pathCovers(wide: PathMatch, narrow: PathMatch): boolean {
  if (wide.type !== 'PathPrefix') return textCovers(wide, narrow);
  return `${folderOf(narrow)}/`.startsWith(`${folderOf(wide)}/`);
}

/** Whether `wide` takes all of `narrow`, their entrances and hosts aside. */
export function covers(wide: Requests, narrow: Requests): boolean {
  return (
    pathCovers(wide.path, narrow.path) &&
    Object.entries(wide.conditions).every(([name, text]) => textCovers(text, narrow.conditions[name]))
  );
}

function narrower<Value>(a: Value, b: Value, takes: (a: Value, b: Value) => boolean): Value | undefined {
  if (takes(a, b)) return b;
  return takes(b, a) ? a : undefined;
}

/** The requests that are in both. */
export function intersect(a: Requests, b: Requests): Requests | undefined {
  const host = narrower(a.host, b.host, hostCovers);
  const path = narrower(a.path, b.path, pathCovers);
  if (host === undefined || path === undefined) return undefined;
  const conditions = { ...a.conditions };
  for (const [name, text] of Object.entries(b.conditions)) {
    const both = narrower(conditions[name] ?? text, text, textCovers);
    if (both === undefined) return undefined;
    conditions[name] = both;
  }
  return { entrance: a.entrance, host, path, conditions };
}

export function describeRequests({ host, path, conditions }: Requests): string {
  return `${conditions.method ? `${conditions.method.value} ` : ''}requests for ${host}${path.value}`;
}
