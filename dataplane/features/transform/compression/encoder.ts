import type { Transform } from 'node:stream';
import zlib from 'node:zlib';
import type { ContentCoding } from '../../../../common/config/transform.ts';
import { UNKNOWN_LENGTH } from '../../../http/request-body.ts';
import type { Headers } from '../../../http/headers.ts';
import type { ReplyHead, ReplySink } from '../call.ts';
import { removeDigests } from '../representation.ts';

const { constants } = zlib;
/** A window of 256 KiB keeps an encoder near 1 MiB. The libraries' defaults take many times that. */
const WINDOW_BITS = 18;
const BROTLI = { [constants.BROTLI_PARAM_QUALITY]: 4, [constants.BROTLI_PARAM_LGWIN]: WINDOW_BITS };
const ZSTD = { [constants.ZSTD_c_windowLog]: WINDOW_BITS };

const CODERS: Record<ContentCoding, { create(): Transform & zlib.Zlib; flush: number }> = {
  gzip: { create: () => zlib.createGzip(), flush: constants.Z_SYNC_FLUSH },
  br: {
    create: () => zlib.createBrotliCompress({ params: BROTLI }),
    flush: constants.BROTLI_OPERATION_FLUSH,
  },
  zstd: { create: () => zlib.createZstdCompress({ params: ZSTD }), flush: constants.ZSTD_e_flush },
};

/** The replies that this process is compressing. Any beyond `max` go out as they are. */
export const encoders = { max: 32, active: 0 };

/** Streams a reply through an encoder on the thread pool, with backpressure at both ends. */
export function encode({ source, status, headers, length }: ReplyHead, coding: ContentCoding): ReplySink {
  const exchange = source.parent;
  const encoder = CODERS[coding].create();
  let trailers: Headers | undefined;
  let unflushed = false;

  encoders.active++;
  exchange.onFinish(() => {
    encoders.active--;
    encoder.destroy();
  });
  encoder.on('data', (chunk: Buffer) => {
    exchange.write(chunk);
    if (!exchange.finished && !exchange.flush()) encoder.pause();
  });
  encoder.on('drain', () => source.resumeReply());
  encoder.on('end', () => exchange.end(trailers));
  encoder.on('error', () => exchange.abort('compression_failed'));
  exchange.failure ??= source.failure;
  exchange.statusText = source.statusText;
  exchange.responder = { resumeReply: () => encoder.resume(), exchangeFinished() {} };
  exchange.sendHead(status, headers, UNKNOWN_LENGTH);

  return {
    write(chunk) {
      unflushed = true;
      encoder.write(chunk);
    },
    flush() {
      // A reply of no stated length may be a live stream, whose next bytes can be long in coming.
      if (length === UNKNOWN_LENGTH) {
        if (unflushed) encoder.flush(CODERS[coding].flush);
        else exchange.flush();
        unflushed = false;
      }
      return !encoder.writableNeedDrain;
    },
    end(given) {
      trailers = given;
      if (trailers !== undefined) removeDigests(trailers);
      encoder.end();
    },
    abort: (failure) => exchange.abort(failure),
  };
}
