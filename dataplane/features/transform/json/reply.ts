import { checkJson, JsonError } from '../../../http/bodies/json.ts';
import { isJsonType } from '../../../http/bodies/media-type.ts';
import { respondHeld } from '../../../http/bodies/respond.ts';
import { UNKNOWN_LENGTH } from '../../../http/request-body.ts';
import { type Headers, joinedHeader, removeHeader, setHeader } from '../../../http/headers.ts';
import { rootOf } from '../../../http/subrequest.ts';
import type { RuleSteps } from '../../../http/feature.ts';
import {
  brokenOff,
  call,
  gather,
  isOwnProblem,
  relay,
  type ReplyHead,
  type ReplySink,
  type TransformContext,
} from '../call.ts';
import { unreadableReply } from '../problems.ts';
import { askForWhole, rewrittenReply } from '../representation.ts';
import { declaresJson } from '../request-json.ts';
import { ProblemError, UPGRADE_REFUSED } from '../../../http/problems.ts';
import { slot } from '../../../http/slot.ts';
import { applyEdits, GrewTooMuch, NotAnObject } from './edit.ts';
import { hidesFields, type Passes, type Planner, planTogether } from './plan.ts';
import { forbidSharing } from '../../../http/cache-control.ts';

const EDITS = slot<Passes>({ inherited: true });

function markPrivate(headers: Headers): void {
  forbidSharing(headers, 'private');
}

export function replySteps(
  planners: readonly Planner[],
  personal: boolean,
  context: TransformContext,
): RuleSteps {
  const plan = planTogether(planners);
  return {
    // Expressions see the request as it was sent, before credentials are stripped or the path is rewritten.
    validate(exchange) {
      const edits = plan(exchange);
      if (edits === undefined) return true;
      if (exchange.websocket) throw new ProblemError(UPGRADE_REFUSED);
      EDITS.set(exchange, edits);
      return true;
    },
    shape: (next) => (exchange) => {
      // Also for a caller who sees everything, whose reply would do the most harm in a shared cache.
      if (personal) rootOf(exchange).onResponse(markPrivate);
      const edits = EDITS.get(exchange);
      if (edits === undefined) return next(exchange);
      const headers = askForWhole(exchange);
      if (edits.some(hidesFields)) acceptOnlyJson(headers);
      call(exchange, { headers }, next, context, (head) => receive(head, edits, context));
    },
  };
}

/** A versioned type such as `application/vnd.shop.v2+json` still gets through. */
function acceptOnlyJson(headers: Headers): void {
  const ranges = (joinedHeader(headers, 'accept') ?? '').split(',').map((range) => range.trim());
  const json = ranges.filter((range) => isJsonType(range.split(';', 1)[0]!.trim().toLowerCase()));
  setHeader(headers, 'accept', json.join(', ') || 'application/json');
}

function receive(head: ReplyHead, planned: Passes, context: TransformContext): ReplySink {
  const { source, status, headers } = head;
  if (isOwnProblem(head)) return relay(head);
  const edits = status < 300 ? planned : planned.map((pass) => ({ ...pass, rename: [], set: [] }));
  const isJson = declaresJson(headers);
  if (!edits.some(hidesFields) && (!isJson || status >= 300)) return relay(head);
  if (status === 206) throw unreadableReply('is only a part');
  const exchange = source.parent;

  if (source.method === 'HEAD' || status === 204 || status === 304) {
    return {
      ...relay({ ...head, headers: rewrittenReply(headers), length: UNKNOWN_LENGTH }),
      end: () => exchange.end(undefined),
    };
  }
  if (!isJson) return withoutBody(head);
  return gather(head, context, (body) => {
    const text = body.length === 0 ? '' : edit(body, edits, context.maxBodyBytes);
    exchange.failure ??= source.failure;
    respondHeld(exchange, status, rewrittenReply(headers), text);
  });
}

/** A redirect or an error means something without its page. A success does not, unless it has none. */
function withoutBody({ source, status, headers }: ReplyHead): ReplySink {
  const exchange = source.parent;
  function answer(): void {
    if (joinedHeader(headers, 'content-type')?.startsWith('application/grpc'))
      throw unreadableReply('is not JSON');
    removeHeader(headers, 'content-type');
    exchange.respond(status, rewrittenReply(headers));
  }
  return {
    write() {
      if (status < 300) throw unreadableReply('is not JSON');
      answer();
    },
    flush: () => true,
    end: answer,
    abort: (failure) => exchange.refuse(brokenOff(failure)),
  };
}

function edit(body: Buffer, edits: Passes, maxGrowth: number): string {
  try {
    checkJson(body);
    return edits.reduce((text, pass) => applyEdits(text, pass, maxGrowth), body.toString());
  } catch (error) {
    if (error instanceof GrewTooMuch) throw unreadableReply('is too large once edited');
    if (error instanceof NotAnObject) throw unreadableReply('has a plain value in place of an object');
    throw error instanceof JsonError ? unreadableReply('is not strict JSON') : error;
  }
}
