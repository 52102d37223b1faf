import type { GraphqlOperationConfig } from '../../../../common/config/transform.ts';
import { type JsonObject, type JsonValue, readJson, writeJson } from '../../../http/bodies/json.ts';
import { respondHeld } from '../../../http/bodies/respond.ts';
import type { Exchange } from '../../../http/exchange.ts';
import { type Expression, loadExpression } from '../../../http/expression.ts';
import type { Handler, RuleSteps } from '../../../http/feature.ts';
import { callAndGather, guarded, type ReplyHead, type TransformContext } from '../call.ts';
import { expressionFailed } from '../problems.ts';
import { forbidSharing, rewrittenReply, translatedRequest } from '../representation.ts';
import { methodNotAllowed } from '../../../http/problems.ts';
import { OPERATION } from '../../../http/request-facts.ts';
import { slot } from '../../../http/slot.ts';
import { resultOf } from './result.ts';
import { collectVariables } from './variables.ts';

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
