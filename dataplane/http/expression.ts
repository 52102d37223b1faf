import type { ExpressionInput } from '../../common/cel/variables.ts';
import { GRAPHQL_COST } from './request-facts.ts';
import type { Exchange } from './exchange.ts';
import { queryParameters } from './query.ts';
import { headerReader, type HeaderSource, requestHeaders } from './request-headers.ts';

/** All that an expression can read. An Exchange has it, and so can a TCP or TLS connection. */
export type RequestView = HeaderSource &
  Pick<Exchange, 'method' | 'host' | 'path' | 'search' | 'clientAddress' | 'identity' | 'slots'> &
  Partial<Pick<Exchange, 'trace'>>;

/** To an expression a connection is a request with only `source.ip` and, from SNI, `request.host`. */
export function connectionView(clientAddress: string, host: string): RequestView {
  const nothing = { method: '', path: '', search: '', headers: [], identity: undefined, slots: undefined };
  return { ...nothing, clientAddress, host };
}

/** Gives plain JSON. It never throws: an error, such as a missing header, gives `undefined`. */
export type Expression = (exchange: RequestView) => unknown;

const FIELD_READS = new Map<string, Expression>([
  ['request.method', (exchange) => exchange.method],
  ['request.host', (exchange) => exchange.host],
  ['request.path', (exchange) => exchange.path],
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

  const { compileProgram } = await import('../../common/cel/program.ts');
  const program = compileProgram(source);
  return (exchange) => program(expressionInput(exchange, sourceIp(exchange)));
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

export function expressionInput(exchange: RequestView, ip: string): ExpressionInput {
  return {
    method: exchange.method,
    host: exchange.host,
    path: exchange.path,
    ip,
    identity: exchange.identity,
    graphql: GRAPHQL_COST.get(exchange),
    headers: () => requestHeaders(exchange),
    query: () => queryParameters(exchange.search),
  };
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
