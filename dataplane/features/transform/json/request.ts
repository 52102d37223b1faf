import { BUFFERS_FULL, Reservation } from '../../../memory/budget.ts';
import { isIdentity } from '../../../http/bodies/inflate.ts';
import type { Exchange } from '../../../http/exchange.ts';
import { DIGEST_FIELDS, joinedHeader, removeHeader } from '../../../http/headers.ts';
import { expectsBody } from '../../../http/methods.ts';
import type { RuleSteps } from '../../../http/feature.ts';
import type { TransformContext } from '../call.ts';
import { invalidRequest, refusal } from '../problems.ts';
import { removeDigests } from '../representation.ts';
import { readRequestJson } from '../request-json.ts';
import { ProblemError, UPGRADE_REFUSED } from '../../../http/problems.ts';
import { slot } from '../../../http/slot.ts';
import { applyEdits, GrewTooMuch, NotAnObject, type Spelling } from './edit.ts';
import { type Passes, type Planner, planTogether } from './plan.ts';

const EDITS = slot<Passes>();

// Go and .NET backends read `ISADMIN` as `isAdmin`, and Go reads the long s and the Kelvin sign as letters too.
const anyCase: Spelling = (name) => name.toUpperCase().toLowerCase();
// Proto3 JSON takes `is_admin` and `isAdmin` alike.
const anyProtoName: Spelling = (name) => anyCase(name).replaceAll('_', '');

export function requestSteps(
  planners: readonly Planner[],
  toProtobuf: boolean,
  { maxBodyBytes }: TransformContext,
): RuleSteps {
  const plan = planTogether(planners);

  async function edit(exchange: Exchange, edits: Passes): Promise<boolean> {
    const body = await readRequestJson(exchange, maxBodyBytes);
    if (body === undefined) return passBodiless(exchange, edits);
    let text;
    try {
      const spell = toProtobuf ? anyProtoName : anyCase;
      text = edits.reduce((each, pass) => applyEdits(each, pass, maxBodyBytes, spell), body.text);
    } catch (error) {
      if (error instanceof GrewTooMuch)
        throw refusal(413, 'body_too_large', 'The request body is too large once edited.');
      throw error instanceof NotAnObject
        ? invalidRequest('body', 'has a plain value in place of an object')
        : error;
    }
    // A backend that ignores Content-Encoding would read other bytes than those that needed no edit.
    if (text === body.text && isIdentity(joinedHeader(exchange.headers, 'content-encoding'))) return true;
    if (!new Reservation(exchange).grow(Buffer.byteLength(text))) throw new ProblemError(BUFFERS_FULL);
    removeDigests(exchange.headers);
    removeHeader(exchange.headers, 'content-encoding');
    exchange.forbidTrailers(DIGEST_FIELDS);
    exchange.body!.replace(Buffer.from(text));
    return true;
  }

  return {
    // Expressions see the request as it was sent, before credentials are stripped or the path is rewritten.
    validate(exchange) {
      const mayCarryJson = exchange.hasBody || exchange.websocket || expectsBody(exchange.method);
      const edits = mayCarryJson ? plan(exchange) : undefined;
      if (edits !== undefined) EDITS.set(exchange, edits);
      return true;
    },
    prepareUpstream(exchange) {
      const edits = EDITS.get(exchange);
      if (edits === undefined) return true;
      if (exchange.websocket) throw new ProblemError(UPGRADE_REFUSED);
      return exchange.hasBody ? edit(exchange, edits) : passBodiless(exchange, edits);
    },
  };
}

function passBodiless({ method }: Exchange, edits: Passes): true {
  if (edits.some(({ set }) => set.length > 0) && expectsBody(method))
    throw invalidRequest('body', 'is required');
  return true;
}
