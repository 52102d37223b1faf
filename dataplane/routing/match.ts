import { unescape } from 'node:querystring';
import { normalisePath } from '../../common/net/path.ts';
import { compileRe2 } from '../../common/re2.ts';
import type { Match, TextMatch } from '../../common/config/routes.ts';
import { queryParameters } from '../http/query.ts';
import { PATH_PARAMETERS } from '../http/request-facts.ts';
import { headerReader, type HeaderSource } from '../http/request-headers.ts';

export interface MatchInput extends HeaderSource {
  readonly method: string;
  readonly host: string;
  readonly path: string;
  readonly search: string;
  slots?: unknown[] | undefined;
}

type Condition = (request: MatchInput) => boolean;

/** A match split into the part that an index answers and the conditions left to check. */
export interface CompiledMatch {
  /** Tried in this order. A pattern is filed under the folder that all its paths share. */
  tier: 'exact' | 'pattern' | 'prefix';
  /** A whole path for the exact tier; otherwise a prefix without its final slash. */
  key: string;
  conditions: Condition[];
  /** Among matches with one tier and key, the greater wins, comparing from the left. */
  specificity: number[];
}

function textTest({ type, value }: TextMatch): (text: string | undefined) => boolean {
  if (type === 'Exact') return (text) => text === value;
  const pattern = compileRe2(value);
  return (text) => text !== undefined && pattern.testExact(text);
}

/** It is a match's last condition, so a request that passes it has found its rule. */
function pathTest(source: string): Condition {
  const pattern = compileRe2(source);
  const names = Object.keys(pattern.namedGroups());
  if (names.length === 0) return ({ path }) => pattern.testExact(path);
  const parametersOf = (path: string): Map<string, string> => {
    const match = pattern.matcher(path);
    match.matches();
    const taken = names.filter((name) => match.group(name) !== null);
    return new Map(taken.map((name) => [name, unescape(match.group(name)!)]));
  };
  return (request) => {
    const { path } = request;
    if (!pattern.testExact(path)) return false;
    let parameters: Map<string, string> | undefined;
    PATH_PARAMETERS.set(request, () => (parameters ??= parametersOf(path)));
    return true;
  };
}

export function prefixKey(prefix: string): string {
  return (normalisePath(prefix) ?? prefix).replace(/\/$/, '');
}

/** The whole leading segments that every path matching `pattern` starts with. */
function literalFolder(pattern: string): string {
  if (pattern.includes('|')) return '';
  return /^\^?((?:\/[\w-]+)*)\/(?![*?{])/.exec(pattern)?.[1] ?? '';
}

function placeByPath({ path }: Match, conditions: Condition[]): Pick<CompiledMatch, 'tier' | 'key'> {
  switch (path.type) {
    case 'Exact':
      return { tier: 'exact', key: normalisePath(path.value) ?? path.value };
    case 'PathPrefix':
      return { tier: 'prefix', key: prefixKey(path.value) };
    case 'RegularExpression': {
      conditions.push(pathTest(path.value));
      return { tier: 'pattern', key: literalFolder(path.value) };
    }
  }
}

function placeByGrpcMethod(
  { service, method }: NonNullable<Match['grpc']>,
  conditions: Condition[],
): Pick<CompiledMatch, 'tier' | 'key'> {
  if (service?.type === 'Exact' && method?.type === 'Exact') {
    return { tier: 'exact', key: `/${service.value}/${method.value}` };
  }
  const serviceTest = service && textTest(service);
  const methodTest = method && textTest(method);
  if (serviceTest || methodTest) {
    conditions.push(({ path }) => {
      const parts = path.split('/');
      return parts.length === 3 && (serviceTest?.(parts[1]) ?? true) && (methodTest?.(parts[2]) ?? true);
    });
  }
  return { tier: 'prefix', key: service?.type === 'Exact' ? `/${service.value}` : '' };
}

export function compileMatch(match: Match): CompiledMatch {
  const { method, headers = [], query = [], grpc } = match;
  const conditions: Condition[] = [];
  if (method !== undefined) conditions.push((request) => request.method === method);
  for (const header of headers) {
    const test = textTest(header);
    // Host is matched as route hostnames are, without its port.
    const read = header.name === 'host' ? ({ host }: MatchInput) => host : headerReader(header.name);
    conditions.push((request) => test(read(request)));
  }
  if (query.length > 0) {
    const tests = query.map((parameter) => ({ name: parameter.name, test: textTest(parameter) }));
    conditions.push((request) => {
      const parameters = queryParameters(request.search);
      return tests.every(({ name, test }) => test(parameters.get(name)));
    });
  }
  return {
    ...(grpc ? placeByGrpcMethod(grpc, conditions) : placeByPath(match, conditions)),
    conditions,
    specificity: [
      grpc?.service?.value.length ?? 0,
      grpc?.method?.value.length ?? 0,
      method === undefined ? 0 : 1,
      headers.length,
      query.length,
    ],
  };
}
