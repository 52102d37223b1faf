import type { SessionOptions } from 'node:http2';
import type { Limits } from '../../../protocol/settings.ts';
import { MAX_FIELDS } from '../fields.ts';

/** The most that a peer can make one stream buffer. */
const STREAM_WINDOW_BYTES = 256 * 1024;
export const SESSION_WINDOW_BYTES = 4 * 1024 * 1024;

/** What sessions with clients and with backends share. */
export function sessionOptions(limits: Limits, maxStreams: number): SessionOptions {
  // Node resets a stream that passes these, so they leave room for the gateway's own 431.
  const blockBytes = 2 * limits.headBytes + 32 * MAX_FIELDS;
  return {
    maxHeaderListPairs: 2 * MAX_FIELDS,
    maxSendHeaderBlockLength: 2 * blockBytes,
    // In megabytes. Past it Node refuses streams, so it must cover what backpressure lets each one queue.
    maxSessionMemory: 16 + Math.ceil(maxStreams / 2),
    settings: {
      enablePush: false,
      initialWindowSize: STREAM_WINDOW_BYTES,
      maxConcurrentStreams: maxStreams,
      maxHeaderListSize: blockBytes,
    },
  };
}
