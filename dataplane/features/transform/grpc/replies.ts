import { respondHeld } from '../../../http/bodies/respond.ts';
import { UNKNOWN_LENGTH } from '../../../http/request-body.ts';
import { type ProblemError, problemJson } from '../../../http/problems.ts';
import { firstHeader, type Headers, joinedHeader, removeHeadersWhere } from '../../../http/headers.ts';
import { rootOf } from '../../../http/subrequest.ts';
import { brokenOff, type ReplyHead, type ReplySink, type TransformContext } from '../call.ts';
import { unreadableReply } from '../problems.ts';
import { forbidSharing, rewrittenReply } from '../representation.ts';
import { MessageReader } from './frames.ts';
import { failureOf } from './status.ts';

/** Turns one message into JSON text. */
export type Decoder = (message: Buffer) => string;

const NDJSON = 'application/x-ndjson';

function restHeaders(grpcHeaders: Headers, contentType: string): Headers {
  const headers = grpcHeaders.slice();
  removeHeadersWhere(headers, (name) => name.startsWith('grpc-'));
  return rewrittenReply(headers, contentType);
}

function outcomeOf(
  { source, headers }: ReplyHead,
  trailers: Headers | undefined,
  reader: MessageReader,
): ProblemError | undefined {
  const fields = trailers ?? headers;
  rootOf(source).grpcStatus ??= firstHeader(fields, 'grpc-status');
  return (
    failureOf(source, fields) ?? (reader.betweenFrames ? undefined : unreadableReply('ends inside a message'))
  );
}

export function unaryReply(head: ReplyHead, decode: Decoder, context: TransformContext): ReplySink {
  const exchange = head.source.parent;
  let only: Buffer | undefined;
  const reader = new MessageReader(exchange, context.maxBodyBytes, (message) => {
    if (only !== undefined) throw unreadableReply('has more than one message');
    only = message;
  });
  return {
    write: (chunk) => reader.advance(chunk),
    flush: () => true,
    end(trailers) {
      const failure = outcomeOf(head, trailers, reader);
      if (failure !== undefined) throw failure;
      if (only === undefined) throw unreadableReply('has no message');
      respondHeld(exchange, 200, restHeaders(head.headers, 'application/json'), decode(only));
    },
    abort: (failure) => exchange.refuse(brokenOff(failure)),
  };
}

/** The head waits for the first message, so that a call that fails at once still gets its HTTP status. */
export function streamedReply(head: ReplyHead, decode: Decoder, context: TransformContext): ReplySink {
  const { source } = head;
  const exchange = source.parent;
  const asLines = joinedHeader(exchange.headers, 'accept')?.includes(NDJSON) === true;
  let begun = false;

  function send(text: string): void {
    if (!begun) {
      begun = true;
      const headers = restHeaders(head.headers, asLines ? NDJSON : 'application/json');
      forbidSharing(headers, 'no-store');
      exchange.responder = { resumeReply: () => source.resumeReply(), exchangeFinished() {} };
      exchange.sendHead(200, headers, UNKNOWN_LENGTH);
    }
    if (text !== '') exchange.write(Buffer.from(text));
  }

  const reader = new MessageReader(exchange, context.maxBodyBytes, (message) =>
    send(asLines ? `{"result":${decode(message)}}\n` : `${begun ? ',' : '['}${decode(message)}`),
  );
  return {
    write: (chunk) => reader.advance(chunk),
    flush: () => !begun || exchange.flush(),
    end(trailers) {
      const failure = outcomeOf(head, trailers, reader);
      if (failure === undefined) send(asLines ? '' : begun ? ']' : '[]');
      // An array has no place for an error, so it is broken off.
      else if (!begun || !asLines) throw failure;
      else {
        rootOf(exchange).failure = failure.problem.code;
        send(`{"error":${problemJson(failure.problem, exchange.requestId)}}\n`);
      }
      exchange.end(undefined);
    },
    abort: (failure) => exchange.refuse(brokenOff(failure)),
  };
}
