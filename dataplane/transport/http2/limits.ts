import type { Limits } from '../../../common/config/settings.ts';
import { MAX_FIELDS } from '../../http/fields.ts';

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
