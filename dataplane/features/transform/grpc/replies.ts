import { respondHeld } from '../../../http/bodies/respond.ts';
import { UNKNOWN_LENGTH } from '../../../http/request-body.ts';
import { type ProblemError, problemJson } from '../../../http/problems.ts';
import { firstHeader, type Headers, joinedHeader, removeHeadersWhere } from '../../../http/headers.ts';
import { rootOf, type Subrequest } from '../../../http/subrequest.ts';
import { brokenOff, type ReplyHead, type ReplySink, type TransformContext } from '../call.ts';
import { backendFailure, unreadableReply } from '../problems.ts';
import { failureHeaders, rewrittenReply } from '../representation.ts';
import { MessageReader } from './frames.ts';
import { forbidSharing } from '../../../http/cache-control.ts';

/** By gRPC status, with the HTTP statuses of google/rpc/code.proto. */
const FAILURES = new Map<string, [code: string, status: number]>([
  ['1', ['cancelled', 499]],
  ['3', ['invalid_argument', 400]],
  ['4', ['deadline_exceeded', 504]],
  ['5', ['not_found', 404]],
  ['6', ['already_exists', 409]],
  ['7', ['permission_denied', 403]],
  ['8', ['resource_exhausted', 429]],
  ['9', ['failed_precondition', 400]],
  ['10', ['aborted', 409]],
  ['11', ['out_of_range', 400]],
  ['12', ['unimplemented', 501]],
  ['13', ['internal', 500]],
  ['14', ['unavailable', 503]],
  ['15', ['data_loss', 500]],
  ['16', ['unauthenticated', 401]],
]);

function messageOf(fields: Headers): string {
  const text = firstHeader(fields, 'grpc-message') ?? '';
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** `fields` are the call's trailers, or its head if it has no others. `undefined` is success. */
function failureOf(source: Subrequest, fields: Headers): ProblemError | undefined {
  const grpcStatus = firstHeader(fields, 'grpc-status');
  if (grpcStatus === '0') return undefined;
  if (grpcStatus === undefined) return unreadableReply('has no gRPC status');
  const [name, status] = FAILURES.get(grpcStatus) ?? ['unknown', 500];
  const code = source.failure ?? `grpc_${name}`;
  // The gateway's own refusal has a more exact status than its gRPC form.
  const exact = source.failure !== undefined && source.status >= 400 ? source.status : status;
  return backendFailure(exact, code, messageOf(fields), failureHeaders(fields));
}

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
