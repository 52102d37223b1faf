import Negotiator from 'negotiator';
import type { CompressionConfig, ContentCoding } from '../../../../common/config/transform.ts';
import { UNKNOWN_LENGTH } from '../../../http/request-body.ts';
import type { Exchange } from '../../../http/exchange.ts';
import { firstHeader, type Headers, joinedHeader, removeHeader } from '../../../http/headers.ts';
import type { RuleSteps } from '../../../http/feature.ts';
import { call, relay, type ReplyHead, type ReplySink, type TransformContext } from '../call.ts';
import { contentTypeOf, removeDigests } from '../representation.ts';
import { encode, encoders } from './encoder.ts';
import { markEtag, restoreHeldEtag, unmarkRead } from './etags.ts';

/** These stay open for hours, and would each hold an encoder all that time. */
const EVENT_STREAMS = ['text/event-stream', 'application/x-ndjson'];
const MAX_ACCEPT_ENCODING_LENGTH = 256;

/** The library's published types lack its `preferred` option, which settles ties between equal weights. */
interface EncodingNegotiator {
  encodings(available: string[], options: { preferred: string[] }): string[];
}

function typeMatcher(patterns: string[]): (essence: string) => boolean {
  const split = patterns.map((pattern) => pattern.split('*'));
  return (essence) =>
    split.some(([start, end]) =>
      end === undefined ? essence === start : essence.startsWith(start!) && essence.endsWith(end),
    );
}

function chooseCoding({ headers }: Exchange, codings: ContentCoding[]): ContentCoding | undefined {
  const accepted = joinedHeader(headers, 'accept-encoding');
  if (accepted === undefined || accepted.length > MAX_ACCEPT_ENCODING_LENGTH) return undefined;
  const offered = [...codings, 'identity'];
  const negotiator: EncodingNegotiator = new Negotiator({ headers: { 'accept-encoding': accepted } });
  const [best] = negotiator.encodings(offered, { preferred: offered });
  return codings.find((coding) => coding === best);
}

function addVary(headers: Headers): void {
  if (!/\*|\baccept-encoding\b/i.test(joinedHeader(headers, 'vary') ?? ''))
    headers.push('vary', 'Accept-Encoding');
}

export function compressionSteps(config: CompressionConfig, context: TransformContext): RuleSteps {
  const isListed = typeMatcher(config.contentTypes);

  function isCompressible(headers: Headers): boolean {
    const essence = contentTypeOf(headers)?.essence;
    if (essence === undefined || !isListed(essence) || EVENT_STREAMS.includes(essence)) return false;
    if (firstHeader(headers, 'content-encoding') !== undefined) return false;
    return !/\bno-transform\b/i.test(joinedHeader(headers, 'cache-control') ?? '');
  }

  function noteVariance(headers: Headers, { status }: Exchange): void {
    const encoded = firstHeader(headers, 'content-encoding') !== undefined;
    if (status === 304 || encoded || isCompressible(headers)) addVary(headers);
  }

  function receive(head: ReplyHead, coding: ContentCoding, held: string): ReplySink {
    const { status, headers, length } = head;
    if (status === 304) {
      restoreHeldEtag(headers, held, coding);
      return relay(head);
    }
    const small = length !== UNKNOWN_LENGTH && length < Math.max(config.minBytes, 1);
    const whole = status !== 204 && status !== 205 && status !== 206;
    if (small || !whole || !isCompressible(headers) || encoders.active >= encoders.max) return relay(head);
    removeDigests(headers);
    removeHeader(headers, 'accept-ranges');
    markEtag(headers, coding);
    headers.push('content-encoding', coding);
    return encode(head, coding);
  }

  return {
    shape: (next) => (exchange) => {
      if (exchange.websocket || exchange.isGrpc) return next(exchange);
      exchange.onResponse(noteVariance);
      const coding = exchange.method === 'HEAD' ? undefined : chooseCoding(exchange, config.codings);
      const held = joinedHeader(exchange.headers, 'if-none-match') ?? '';
      unmarkRead(exchange, coding);
      if (coding === undefined) next(exchange);
      else call(exchange, {}, next, context, (head) => receive(head, coding, held));
    },
  };
}
