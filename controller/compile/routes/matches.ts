import { normalisePath } from '../../../common/net/path.ts';
import { compileRe2, PatternTooLarge } from '../../../common/re2.ts';
import type { Match, NamedMatch, PathMatch, TextMatch } from '../../../common/config/routes.ts';
import type { GrpcMethodSpec, MatchSpec, NamedMatchSpec } from '../core/api/routes.ts';
import type { Problem } from '../core/contract.ts';
import { fitted } from '../core/graph/compact.ts';
import { noting, oneOf, quote, unsupported } from '../core/problems.ts';

const METHODS = ['GET', 'HEAD', 'POST', 'PUT', 'DELETE', 'CONNECT', 'OPTIONS', 'TRACE', 'PATCH'];
const TEXT_TYPES = ['Exact', 'RegularExpression'] as const;
/** Matching costs up to this much for each character of a request. */
const MAX_PROGRAM_SIZE = 2000;

function checkRegularExpression(source: string, field: string): void {
  let size: number;
  try {
    size = compileRe2(source).programSize();
  } catch (error) {
    if (error instanceof PatternTooLarge)
      throw unsupported(field, `${error.message}; simplify it to at most ${MAX_PROGRAM_SIZE}`);
    throw unsupported(field, `write a regular expression in RE2 syntax (${(error as Error).message})`);
  }
  if (size > MAX_PROGRAM_SIZE) {
    throw unsupported(
      field,
      `the expression compiles to ${size} instructions; simplify it to at most ${MAX_PROGRAM_SIZE}`,
    );
  }
}

function textMatch(type: string | undefined, value: string, field: string, valueField: string): TextMatch {
  const known = oneOf(type ?? 'Exact', TEXT_TYPES, `${field}.type`);
  if (known === 'RegularExpression') checkRegularExpression(value, `${field}.${valueField}`);
  return { type: known, value };
}

function pathMatch(
  { type = 'PathPrefix', value = '/' }: NonNullable<MatchSpec['path']>,
  field: string,
): PathMatch {
  const known = oneOf(type, ['PathPrefix', ...TEXT_TYPES], `${field}.type`);
  if (known === 'RegularExpression') return textMatch(known, value, field, 'value');
  // Requests are matched in their normal spelling, so a path in any other could never match.
  const normal = normalisePath(Buffer.from(value).toString('latin1'));
  if (normal === undefined) {
    throw unsupported(
      `${field}.value`,
      `${quote(value)} is not a path; start it with "/" and percent-encode what is special`,
    );
  }
  return { type: known, value: known === 'PathPrefix' ? normal.replace(/(?<=.)\/$/, '') : normal };
}

/** Of entries with the same name, only the first counts. */
function namedMatches(
  specs: NamedMatchSpec[] | undefined,
  field: string,
  foldCase: boolean,
): NamedMatch[] | undefined {
  const matches = new Map<string, NamedMatch>();
  for (const [index, spec] of (specs ?? []).entries()) {
    const name = foldCase ? spec.name.toLowerCase() : spec.name;
    if (!matches.has(name))
      matches.set(name, { name, ...textMatch(spec.type, spec.value, `${field}[${index}]`, 'value') });
  }
  return matches.size > 0 ? [...matches.values()] : undefined;
}

function grpcMatch({ type, service, method }: GrpcMethodSpec, field: string): Match['grpc'] {
  return {
    service: service ? textMatch(type, service, field, 'service') : undefined,
    method: method ? textMatch(type, method, field, 'method') : undefined,
  };
}

function compileMatch({ path = {}, method, headers, queryParams }: MatchSpec, field: string): Match {
  return {
    path: pathMatch(path, `${field}.path`),
    method: typeof method === 'string' ? oneOf(method, METHODS, `${field}.method`) : undefined,
    grpc: typeof method === 'object' ? grpcMatch(method, `${field}.method`) : undefined,
    headers: namedMatches(headers, `${field}.headers`, true),
    query: namedMatches(queryParams, `${field}.queryParams`, false),
  };
}

/** No matches means every request. Gives those that are valid, and adds the faults of the rest to `problems`. */
export function compileMatches(specs: MatchSpec[] | undefined, field: string, problems: Problem[]): Match[] {
  const matches = (specs?.length ? specs : [{}]).flatMap((spec, index) => {
    const at = `${field}[${index}]`;
    return noting(problems, at, () => compileMatch(spec, at)) ?? [];
  });
  return fitted(matches);
}
