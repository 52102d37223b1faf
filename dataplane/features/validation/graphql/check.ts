import type { GraphQlConfig } from '../../../../common/config/validation.ts';
import { type BodyCheck, type Check, type CheckedRequest, requireUtf8 } from '../check.ts';
import { badRequest, type FieldPath, unsupportedType } from '../faults.ts';
import { type Fields, parseQuery, refuseOverrides } from '../fields.ts';
import { methodNotAllowed, type ProblemError } from '../../../http/problems.ts';
import { GRAPHQL_COST, OPERATION } from '../../../http/request-facts.ts';
import { DocumentReader } from './document.ts';
import { measure, type Measures, NOTHING, together } from './measure.ts';
import { type GraphQlRequest, membersInUrl, readRequest, uninspectable } from './requests.ts';

const MAX_EXPANDED_FIELDS = 100_000;

export function graphQlCheck(config: GraphQlConfig): Check {
  return (request) => {
    const { method, websocket, hasBody } = request.exchange;
    const query = parseQuery(request);
    refuseOverrides(request, query);
    if (websocket) throw uninspectable(['header', 'upgrade'], 'would carry operations inside a WebSocket');
    if (method === 'POST') return postCheck(request, query, config);
    if (method === 'GET') inspect(request, [readRequest(membersInUrl(query), ['query'])], config);
    // A preflight carries no operation, and the backend may be the one to answer it.
    else if (method === 'OPTIONS' && !hasBody && isPreflight(request)) return undefined;
    else throw methodNotAllowed(['GET', 'POST']);
    return hasBody ? request.refuseAnyBody(uninspectable(['body'], 'is not allowed with GET')) : undefined;
  };
}

/** One whose URL holds an operation is not passed on: a server that ignores methods would run it. */
function isPreflight(request: CheckedRequest): boolean {
  return request.headerValues('access-control-request-method').length > 0 && request.exchange.search === '';
}

function postCheck(request: CheckedRequest, query: Fields, config: GraphQlConfig): BodyCheck {
  const type = request.mediaType();
  if (type?.essence !== 'application/json' && type?.essence !== 'application/graphql') {
    throw unsupportedType('must be application/json or application/graphql');
  }
  requireUtf8(type);
  if (type.essence === 'application/graphql') {
    const members = membersInUrl(query, ['operationName', 'variables']);
    return (body) => {
      const operation = readRequest(members.set('query', body.text()), ['query']);
      inspect(request, [{ ...operation, path: ['body'] }], config);
    };
  }
  membersInUrl(query, []);
  return (body) => {
    const sent = body.json();
    if (!Array.isArray(sent)) return inspect(request, [readRequest(sent, ['body'])], config);
    if (sent.length === 0) throw uninspectable(['body'], 'is an empty batch');
    if (sent.length > config.maxBatchSize) {
      throw overLimit(['body'], `has ${sent.length} operations, and maxBatchSize is ${config.maxBatchSize}`);
    }
    const batch = sent.map((members, index) => readRequest(members, ['body', index]));
    inspect(request, batch, config);
  };
}

/** A batch is measured as a whole, so that splitting an operation gains nothing. */
function inspect({ exchange }: CheckedRequest, batch: GraphQlRequest[], config: GraphQlConfig): void {
  const reader = new DocumentReader();
  const operations = batch.map((sent) => reader.read(sent));
  const names = operations.flatMap(({ definition }) => definition.name?.value ?? []);
  if (names.length > 0) OPERATION.set(exchange, names.join());
  if (exchange.method === 'GET' && operations[0]!.definition.operation === 'mutation') {
    throw methodNotAllowed(['POST']);
  }
  const total = operations
    .map((operation, index) => measure(operation, batch[index]!, config.listArguments))
    .reduce(together, NOTHING);
  // Another policy may have measured it by other list arguments, and this one must not make it cheaper.
  const complexity = Math.max(total.complexity, GRAPHQL_COST.get(exchange)?.complexity ?? 0);
  GRAPHQL_COST.set(exchange, {
    complexity: Math.min(complexity, Number.MAX_SAFE_INTEGER),
    depth: total.depth,
  });
  const excess = excessOf(total, config);
  if (excess !== undefined) throw overLimit(batch.length === 1 ? batch[0]!.path : ['body'], excess);
}

function excessOf(measures: Measures, config: GraphQlConfig): string | undefined {
  const { depth, complexity, aliases } = measures;
  const { maxDepth, maxComplexity, maxAliases } = config;
  if (measures.introspects && !config.introspection) return 'uses introspection, which is turned off';
  if (depth > maxDepth) return `has a depth of ${depth}, and maxDepth is ${maxDepth}`;
  if (complexity > maxComplexity)
    return `has a complexity of ${complexity}, and maxComplexity is ${maxComplexity}`;
  if (aliases > maxAliases) return `has ${aliases} aliases, and maxAliases is ${maxAliases}`;
  return measures.fields > MAX_EXPANDED_FIELDS
    ? `expands to more than ${MAX_EXPANDED_FIELDS} fields`
    : undefined;
}

function overLimit(path: FieldPath, message: string): ProblemError {
  return badRequest('graphql_limit_exceeded', 'The GraphQL request exceeds a limit.', path, message);
}
