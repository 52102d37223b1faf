import type { Limits } from '../../../common/config/settings.ts';
import { MAX_FIELDS } from '../../http/fields.ts';
import { ConnectionError, DEFAULT_WINDOW, ERROR, MAX_FRAME_BYTES, MAX_WINDOW, SETTING } from './frames.ts';
import type { HpackEncoder } from './hpack/encoder.ts';

/** The most that a peer can make one stream buffer. */
export const STREAM_WINDOW_BYTES = 256 * 1024;
/** The most that can be on its way. It is given back on arrival, so that no stalled stream starves another. */
export const CONNECTION_WINDOW_BYTES = 4 * 1024 * 1024;

/** Cookie crumbs count as one field against `MAX_FIELDS`, so a block may hold more. */
export const MAX_BLOCK_FIELDS = 2 * MAX_FIELDS;

/** A larger block ends the connection, so this leaves room for the gateway's own 431. */
export function maxBlockBytes({ headBytes }: Limits): number {
  return 2 * headBytes + 32 * MAX_FIELDS;
}

/** What the peer has asked of us. */
export class PeerSettings {
  /** Its first SETTINGS have come. */
  known = false;
  streamWindow = DEFAULT_WINDOW;
  maxStreams = Infinity;
  /** In one head or one trailer section, as `listBytes` counts them. */
  maxListBytes = Infinity;

  apply(settings: [id: number, value: number][], encoder: HpackEncoder): void {
    for (const [id, value] of settings) {
      if (id === SETTING.headerTableSize) encoder.limitTable(value);
      else if (id === SETTING.maxConcurrentStreams) this.maxStreams = value;
      else if (id === SETTING.maxHeaderListSize) this.maxListBytes = value;
      else if (id === SETTING.initialWindowSize) this.streamWindow = checkedWindow(value);
      else if (!isInRange(id, value)) throw new ConnectionError(ERROR.protocol, 'setting out of range');
    }
    this.known = true;
  }
}

export function checkedWindow(bytes: number): number {
  if (bytes > MAX_WINDOW) throw new ConnectionError(ERROR.flowControl, 'window too large');
  return bytes;
}

/** For the settings that change nothing for us. */
function isInRange(id: number, value: number): boolean {
  if (id === SETTING.enablePush) return value <= 1;
  return id !== SETTING.maxFrameSize || (value >= MAX_FRAME_BYTES && value < 2 ** 24);
}
