import { headerReader } from '../../../dataplane/http/request-headers.ts';
import { compileMatch, type MatchInput } from '../../../dataplane/routing/match.ts';
import { PathIndex } from '../../../dataplane/routing/path-index.ts';
import type { Match, NamedMatch, TextMatch } from '../../../common/config/routes.ts';

const ANY_PATH: Match['path'] = { type: 'PathPrefix', value: '/' };

/** Asks the proxy's own index. */
export function accepts(match: Match, request: MatchInput): boolean {
  const index = new PathIndex<true>();
  index.add({ match: compileMatch(match), seniority: '', position: 0, target: true });
  return index.find(request) === true;
}

function textOf({ type, value }: TextMatch): string {
  return type === 'Exact' ? value : `~ ${value}`;
}

function namedText(each: NamedMatch): string {
  return `${each.name} ${each.type === 'Exact' ? '= ' : ''}${textOf(each)}`;
}

function describePath({ path, grpc }: Match): string {
  if (grpc === undefined) return `${path.type} ${path.value}`;
  return `gRPC ${[grpc.service, grpc.method].map((part) => (part ? textOf(part) : '*')).join('/')}`;
}

export function describeMatch(match: Match): string {
  const { method, headers = [], query = [] } = match;
  return [
    `${method === undefined ? '' : `${method} `}${describePath(match)}`,
    ...headers.map((each) => `header ${namedText(each)}`),
    ...query.map((each) => `query ${namedText(each)}`),
  ].join(', ');
}

/** Tries each condition but the path on its own. The request's values stay out: they may be credentials. */
export function unmetConditions({ method, headers = [], query = [] }: Match, request: MatchInput): string[] {
  const fails = (part: Partial<Match>): boolean => !accepts({ path: ANY_PATH, ...part }, request);
  const stateOf = ({ name }: NamedMatch): string =>
    headerReader(name)(request) === undefined ? 'is absent' : 'differs';
  return [
    ...(fails({ method }) ? [`it needs method ${method}, not ${request.method}`] : []),
    ...headers
      .filter((each) => fails({ headers: [each] }))
      .map((each) => `it needs header ${namedText(each)}, which ${stateOf(each)}`),
    ...query.filter((each) => fails({ query: [each] })).map((each) => `it needs query ${namedText(each)}`),
  ];
}

/** Why a path that does not match looks as if it should. */
export function pathSlip({ path: { type, value }, grpc }: Match, request: MatchInput): string | undefined {
  if (grpc !== undefined || type === 'RegularExpression') return undefined;
  const { path } = request;
  if (accepts({ path: { type, value: value.toLowerCase() } }, { ...request, path: path.toLowerCase() }))
    return 'paths are case-sensitive';
  if (type === 'PathPrefix')
    return path.startsWith(value) ? 'a prefix matches whole segments only' : undefined;
  if (value === `${path}/` || path === `${value}/`) return 'an exact path differs by its final slash';
  return path.startsWith(`${value}/`) ? 'an exact path does not match what lies below it' : undefined;
}
