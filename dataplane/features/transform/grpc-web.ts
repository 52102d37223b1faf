import { UNKNOWN_LENGTH } from '../../http/request-body.ts';
import type { Exchange } from '../../http/exchange.ts';
import { firstHeader, type Headers, joinedHeader, removeHeader, setHeader } from '../../http/headers.ts';
import { rootOf } from '../../http/subrequest.ts';
import type { Handler, RuleSteps } from '../../http/feature.ts';
import { call, guarded, relay, type ReplyHead, type ReplySink, type TransformContext } from './call.ts';
import { frame, FrameCursor } from './grpc/frames.ts';
import { invalidRequest } from './problems.ts';
import { contentTypeOf } from './representation.ts';
import { bufferRequest } from './request-json.ts';

const WEB_TYPE = /^application\/grpc-web(-text)?(\+[\w.-]+)?$/;
const TRAILERS_FLAG = 0x80;

function webTypeOf({ method, headers }: Exchange): RegExpExecArray | null {
  return method === 'POST' ? WEB_TYPE.exec(contentTypeOf(headers)?.essence ?? '') : null;
}

export function grpcWebSteps(context: TransformContext): RuleSteps {
  async function bridge(exchange: Exchange, next: Handler): Promise<void> {
    const [, text, format = ''] = webTypeOf(exchange)!;
    const body = text ? decodeText(await bufferRequest(exchange, context.maxBodyBytes)) : undefined;
    const headers = exchange.headers.slice();
    setHeader(headers, 'content-type', `application/grpc${format}`);
    removeHeader(headers, 'x-grpc-web');
    // Browsers' clients cannot inflate a message, and do not say so.
    if (firstHeader(headers, 'grpc-accept-encoding') === undefined)
      headers.push('grpc-accept-encoding', 'identity');
    const asText = text !== undefined || /grpc-web-text/i.test(joinedHeader(headers, 'accept') ?? '');
    const replyType = `application/grpc-web${asText ? '-text' : ''}${format || '+proto'}`;
    call(exchange, { headers, body, http2: true }, next, context, (head) => receive(head, replyType, asText));
  }

  return {
    translate(next) {
      const handle = guarded(context, (exchange) => bridge(exchange, next));
      return (exchange) => (webTypeOf(exchange) === null ? next : handle)(exchange);
    },
  };
}

/** A client may pad each piece that it sends, so padding can come in the middle. */
function decodeText(body: Buffer): Buffer {
  const decoded = Buffer.allocUnsafe(body.length);
  const text = body.toString('latin1');
  let length = 0;
  const piece = /[A-Za-z0-9+/]+={0,2}/y;
  while (piece.lastIndex < text.length) {
    const [found] = piece.exec(text) ?? [];
    if (found === undefined || found.length % 4 !== 0) throw invalidRequest('body', 'is not base64');
    length += decoded.write(found, length, 'base64');
  }
  return decoded.subarray(0, length);
}

function trailersFrame(trailers: Headers): Buffer {
  const lines = trailers.map((text, i) => (i % 2 === 0 ? `${text}:` : `${text}\r\n`));
  return frame(Buffer.from(lines.join(''), 'latin1'), TRAILERS_FLAG);
}

function receive(head: ReplyHead, replyType: string, asText: boolean): ReplySink {
  const { source, headers } = head;
  if (!firstHeader(headers, 'content-type')?.startsWith('application/grpc')) return relay(head);
  setHeader(headers, 'content-type', replyType);
  removeHeader(headers, 'trailer');
  const client = relay({ ...head, length: UNKNOWN_LENGTH });
  const cursor = new FrameCursor();
  const send = (bytes: Buffer): void => client.write(asText ? Buffer.from(bytes.toString('base64')) : bytes);
  return {
    ...client,
    write(chunk) {
      cursor.advance(chunk);
      send(chunk);
    },
    end(trailers) {
      // The trailers would be read as the rest of the message.
      if (!cursor.betweenFrames) return client.abort(source.failure ?? 'backend_reset');
      source.parent.failure ??= source.failure;
      rootOf(source).grpcStatus ??= source.grpcStatus;
      if (trailers !== undefined) send(trailersFrame(trailers));
      client.end(undefined);
    },
  };
}
