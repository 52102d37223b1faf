import { BUFFERS_FULL, HeldBuffer, Reservation } from '../../memory/budget.ts';
import { inflate } from '../../http/bodies/inflate.ts';
import { type Problem, ProblemError, PROBLEMS } from '../../http/problems.ts';
import type { Exchange } from '../../http/exchange.ts';
import { firstHeader, type Headers, joinedHeader } from '../../http/headers.ts';
import {
  type Receiver,
  relayToParent,
  rootOf,
  Subrequest,
  type SubrequestOptions,
} from '../../http/subrequest.ts';
import type { Handler } from '../../http/feature.ts';
import { unreadableReply } from './problems.ts';

export interface TransformContext {
  policy: string;
  maxBodyBytes: number;
}

export type ReplySink = Omit<Receiver, 'head'>;

export interface ReplyHead {
  source: Subrequest;
  status: number;
  headers: Headers;
  length: number;
}

/** A layer runs after the steps, so nothing else knows which policy is at work. */
export function fail(exchange: Exchange, error: unknown, { policy }: TransformContext): void {
  rootOf(exchange).policy = policy;
  exchange.fail(error);
}

/** A handler that answers with whatever `handle` throws. */
export function guarded(context: TransformContext, handle: (exchange: Exchange) => Promise<void>): Handler {
  return (exchange) => void handle(exchange).catch((error: unknown) => fail(exchange, error, context));
}

/**
 * Sends a subrequest, and gives its reply to the sink that `receive` picks. Both run inside a socket's
 * event, so what they throw is caught here, and answers the exchange.
 */
export function call(
  exchange: Exchange,
  options: SubrequestOptions,
  next: Handler,
  context: TransformContext,
  receive: (head: ReplyHead) => ReplySink,
): void {
  if (exchange.finished) return;
  if (options.body && !new Reservation(exchange).grow(options.body.length))
    return fail(exchange, new ProblemError(BUFFERS_FULL), context);
  let sink: ReplySink | undefined;
  function attempt<Result>(action: () => Result): Result | undefined {
    try {
      if (!exchange.finished) return action();
    } catch (error) {
      fail(exchange, error, context);
    }
    return undefined;
  }
  const source: Subrequest = new Subrequest(exchange, options, {
    head: (status, headers, length) => attempt(() => (sink = receive({ source, status, headers, length }))),
    write: (chunk) => attempt(() => sink!.write(chunk)),
    flush: () => attempt(() => sink?.flush()) ?? true,
    end: (trailers) => attempt(() => sink!.end(trailers)),
    abort: (failure) => (sink ? sink.abort(failure) : exchange.abort(failure)),
  });
  next(source);
}

export function relay({ source, status, headers, length }: ReplyHead): ReplySink {
  return relayToParent(source, status, headers, length);
}

/** The gateway answered in the backend's place. */
export function isOwnProblem({ source, headers }: ReplyHead): boolean {
  return source.failure !== undefined && firstHeader(headers, 'content-type') === 'application/problem+json';
}

/** Reads a reply whole and inflates it. Nothing reaches the client but what `answer` sends. */
export function gather(
  head: ReplyHead,
  context: TransformContext,
  answer: (body: Buffer) => void,
): ReplySink {
  const exchange = head.source.parent;
  const { maxBodyBytes } = context;
  const held = new HeldBuffer(exchange, maxBodyBytes);
  function refusalFor(failure: string): ProblemError {
    if (failure === 'buffers_full') return new ProblemError(BUFFERS_FULL);
    return unreadableReply(
      failure === 'too_large' ? `is larger than ${maxBodyBytes} bytes` : 'cannot be inflated',
    );
  }
  return {
    write(chunk) {
      const overflow = held.append(chunk);
      if (overflow !== undefined) throw refusalFor(overflow);
    },
    flush: () => true,
    end() {
      const encoding = held.bytes.length === 0 ? undefined : joinedHeader(head.headers, 'content-encoding');
      inflate(exchange, held.bytes, encoding, maxBodyBytes)
        .then((body) => {
          if (typeof body === 'string') throw refusalFor(body);
          if (!exchange.finished) answer(body);
        })
        .catch((error: unknown) => fail(exchange, error, context));
    },
    abort: (failure) => exchange.refuse(brokenOff(failure)),
  };
}

/** For a reply that must be translated whole. The gateway's own refusals need no translating, and pass. */
export function callAndGather(
  exchange: Exchange,
  options: SubrequestOptions,
  next: Handler,
  context: TransformContext,
  answer: (head: ReplyHead, body: Buffer) => void,
): void {
  call(exchange, options, next, context, (head) =>
    isOwnProblem(head) ? relay(head) : gather(head, context, (body) => answer(head, body)),
  );
}

const TIMEOUTS = [PROBLEMS.deadline, PROBLEMS.backendTimeout, PROBLEMS.streamIdle];

export function brokenOff(failure: string): Problem {
  return TIMEOUTS.find(({ code }) => code === failure) ?? PROBLEMS.reset;
}
