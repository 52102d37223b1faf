import { performance } from 'node:perf_hooks';
import type { ExpressionInput, ReplyInput } from '../../common/cel/variables.ts';
import { consumerOf, preparing } from './consumer.ts';
import { GRAPHQL_COST, PATH_PARAMETERS, STARTED } from './request-facts.ts';
import type { Exchange } from './exchange.ts';
import { queryParameters } from './query.ts';
import { headerReader, type HeaderSource, requestHeaders } from './request-headers.ts';

/** All that an expression can read. An Exchange has it, and so can a TCP or TLS connection. */
export type RequestView = HeaderSource &
  Pick<Exchange, 'method' | 'host' | 'path' | 'search' | 'clientAddress' | 'identity' | 'slots'> &
  Partial<Pick<Exchange, 'trace' | 'rule' | 'scheme' | 'requestId' | 'startedAt'>>;

/** To an expression a connection is a request with only `source.ip` and, from SNI, `request.host`. */
export function connectionView(clientAddress: string, host: string): RequestView {
  const nothing = { method: '', path: '', search: '', headers: [], identity: undefined, slots: undefined };
  return { ...nothing, clientAddress, host };
}

/** Gives plain JSON. It never throws: an error, such as a missing header, gives `undefined`. */
export type Expression = (exchange: RequestView, reply?: ReplyInput) => unknown;

const FIELD_READS = new Map<string, Expression>([
  ['request.method', (exchange) => exchange.method],
  ['request.host', (exchange) => exchange.host],
  ['request.path', (exchange) => exchange.path],
  ['request.id', (exchange) => exchange.requestId ?? ''],
  ['request.scheme', (exchange) => exchange.scheme ?? ''],
  ['identity.subject', (exchange) => exchange.identity?.subject],
  ['identity.scopes', (exchange) => exchange.identity?.scopes],
  ['identity.tier', (exchange) => exchange.identity?.tier],
  ['identity.method', (exchange) => exchange.identity?.method],
  ['graphql.complexity', (exchange) => GRAPHQL_COST.get(exchange)?.complexity],
]);

const MAP_READ = /^(request\.headers|request\.query|identity\.claims)(?:\.(\w+)|\[(['"])([\w.:/-]+)\3\])$/;

/** `sourceIp` gives what the expression sees as `source.ip`. */
export async function loadExpression(
  source: string,
  sourceIp: (exchange: RequestView) => string = (exchange) => exchange.clientAddress,
): Promise<Expression> {
  const text = source.trim();
  const read = text === 'source.ip' ? sourceIp : (FIELD_READS.get(text) ?? mapRead(text));
  // Most expressions only read a field, and need no evaluator in memory.
  if (read !== undefined) return read;

  const reader = preparing.getStore();
  const { compileProgram } = await import('../../common/cel/program.ts');
  const program = compileProgram(source);
  return (exchange, reply) => program(expressionInput(exchange, sourceIp(exchange), reader, reply));
}

/** Makes a `when` into a test that only a clear no fails, so that an error lets no request off. */
export function condition(
  when: Expression,
  policy: string,
  entry?: string,
): (exchange: RequestView) => boolean {
  return (exchange) => {
    const value = when(exchange);
    if (value === false) exchange.trace?.(policy, 'skipped', { entry, reason: 'when_false' });
    else if (value !== true) exchange.trace?.(policy, 'started', { entry, reason: 'when_failed' });
    return value !== false;
  };
}

/** `reader` is the id of the policy that the expression belongs to. */
export function expressionInput(
  exchange: RequestView,
  ip: string,
  reader?: string,
  reply?: ReplyInput,
): ExpressionInput {
  return {
    id: exchange.requestId ?? '',
    scheme: exchange.scheme ?? '',
    method: exchange.method,
    host: exchange.host,
    path: exchange.path,
    ip,
    identity: exchange.identity,
    graphql: GRAPHQL_COST.get(exchange),
    headers: () => requestHeaders(exchange),
    query: () => queryParameters(exchange.search),
    params: () => PATH_PARAMETERS.get(exchange)?.() ?? new Map(),
    time: () => startOf(exchange),
    route: () => routeOf(exchange),
    consumer: () => consumerFields(exchange, reader),
    response: reply?.response,
    error: reply?.error,
  };
}

/** Kept, so that every expression of a request sees one time. */
function startOf(exchange: RequestView): Date {
  const elapsed = exchange.startedAt === undefined ? 0 : performance.now() - exchange.startedAt;
  const time = STARTED.get(exchange) ?? new Date(Date.now() - elapsed);
  STARTED.set(exchange, time);
  return time;
}

function routeOf({ rule }: RequestView): ReturnType<ExpressionInput['route']> {
  if (rule === undefined) return undefined;
  const [, namespace = '', name = ''] = rule.route.split('/');
  return { namespace, name, rule: rule.rule, labels: rule.labels ?? {} };
}

function consumerFields(exchange: RequestView, reader?: string): ReturnType<ExpressionInput['consumer']> {
  const found = consumerOf(exchange, reader);
  if (found === undefined) return undefined;
  const { tier, scopes, attributes = {}, key } = found;
  const [namespace = '', name = ''] = found.consumer!.split('/');
  return { namespace, name, tier, scopes, attributes, key };
}

function mapRead(text: string): Expression | undefined {
  const match = MAP_READ.exec(text);
  if (match === null) return undefined;
  const name = match[2] ?? match[4]!;
  if (match[1] === 'request.headers') return headerReader(name);
  if (match[1] === 'request.query') return (exchange) => queryParameters(exchange.search).get(name);
  return ({ identity }) =>
    identity !== undefined && Object.hasOwn(identity.claims, name) ? identity.claims[name] : undefined;
}
