import type { GraphqlOperationConfig } from '../../../../common/config/transform.ts';
import {
  JsonError,
  type JsonObject,
  type JsonValue,
  readJson,
  writeJson,
} from '../../../http/bodies/json.ts';
import { respondHeld } from '../../../http/bodies/respond.ts';
import type { Exchange } from '../../../http/exchange.ts';
import { type Expression, loadExpression } from '../../../http/expression.ts';
import type { Handler, RuleSteps } from '../../../http/feature.ts';
import { callAndGather, guarded, type ReplyHead, type TransformContext } from '../call.ts';
import { backendFailure, expressionFailed, notFound, unreadableReply } from '../problems.ts';
import { failureHeaders, rewrittenReply, translatedRequest } from '../representation.ts';
import { methodNotAllowed, type ProblemError } from '../../../http/problems.ts';
import { OPERATION } from '../../../http/request-facts.ts';
import { slot } from '../../../http/slot.ts';
import { memberOf } from '../json/source-text.ts';
import { collectVariables } from './variables.ts';
import { forbidSharing } from '../../../http/cache-control.ts';

const ACCEPT = 'application/graphql-response+json, application/json';
const PINNED_VALUES = slot<JsonObject>({ inherited: true });

export async function graphqlSteps(
  config: GraphqlOperationConfig,
  context: TransformContext,
): Promise<RuleSteps> {
  const methods = config.mutation ? ['POST', 'PUT', 'PATCH', 'DELETE'] : ['GET', 'HEAD', 'POST'];
  const expressions = new Map<string, Expression>();
  for (const { name, value } of config.variables) {
    if (value !== undefined) expressions.set(name, await loadExpression(value));
  }

  function answer(head: ReplyHead, body: Buffer): void {
    const result = resultOf(head, body, config.resultField);
    respondHeld(head.source.parent, 200, rewrittenReply(head.headers, 'application/json'), result);
  }

  async function translate(exchange: Exchange, next: Handler): Promise<void> {
    // The cache lies outside this layer, and its key knows nothing of what the variables read.
    if (config.personal) exchange.onResponse((headers) => forbidSharing(headers, 'no-store'));
    const pinned = PINNED_VALUES.get(exchange)!;
    const request = new Map<string, JsonValue>([
      ['query', config.query],
      ['variables', await collectVariables(exchange, config, pinned, context.maxBodyBytes)],
    ]);
    if (config.name !== undefined) request.set('operationName', config.name);
    const headers = translatedRequest(exchange, 'application/json', ACCEPT);
    const options = {
      method: 'POST',
      path: config.path,
      search: '',
      headers,
      body: Buffer.from(writeJson(request)),
    };
    callAndGather(exchange, options, next, context, answer);
  }

  return {
    // Expressions see the request as it was sent, before credentials are stripped or the path is rewritten.
    validate(exchange) {
      if (!methods.includes(exchange.method)) throw methodNotAllowed(methods);
      if (config.name !== undefined) OPERATION.set(exchange, config.name);
      const pinned: JsonObject = new Map();
      for (const [name, evaluate] of expressions) {
        const value = evaluate(exchange);
        if (value === undefined) throw expressionFailed();
        pinned.set(name, readJson(JSON.stringify(value)));
      }
      PINNED_VALUES.set(exchange, pinned);
      return true;
    },
    translate: (next) => guarded(context, (exchange) => translate(exchange, next)),
  };
}

/** By `extensions.code`. GraphQL defines none, and these are the ones in common use. */
const STATUSES = new Map<JsonValue | undefined, number>([
  ['BAD_USER_INPUT', 400],
  ['UNAUTHENTICATED', 401],
  ['FORBIDDEN', 403],
  ['NOT_FOUND', 404],
]);
/** Any other status is about the gateway's own request, not about the caller's. */
const PASSED_ON = [401, 403, 429, 503];

function fieldOf(value: JsonValue | undefined, name: string): JsonValue | undefined {
  return value instanceof Map ? value.get(name) : undefined;
}

function failureOf({ status, headers }: ReplyHead, error: JsonValue | undefined): ProblemError {
  const given = fieldOf(error, 'message');
  const message = typeof given === 'string' ? given : '';
  const mapped =
    STATUSES.get(fieldOf(fieldOf(error, 'extensions'), 'code')) ??
    (message.startsWith('Variable "$') ? 400 : PASSED_ON.includes(status) ? status : 502);
  return backendFailure(mapped, 'graphql_error', message, failureHeaders(headers));
}

/** The text of `data`, or of one field of it. REST has no partial success, so any error fails the request. */
function resultOf(head: ReplyHead, body: Buffer, resultField: string | undefined): string {
  let reply: JsonValue | undefined;
  try {
    reply = readJson(body);
  } catch (error) {
    if (!(error instanceof JsonError)) throw error;
  }
  const errors = fieldOf(reply, 'errors');
  const error = Array.isArray(errors) ? errors[0] : undefined;
  if (error !== undefined || head.status !== 200) throw failureOf(head, error);
  if (!(fieldOf(reply, 'data') instanceof Map)) throw unreadableReply('is not a GraphQL result');

  const data = memberOf(body.toString().trim(), 'data')!;
  const result = resultField === undefined ? data : memberOf(data, resultField);
  if (result === undefined || result === 'null') throw notFound();
  return result;
}
