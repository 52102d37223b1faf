import { randomFillSync } from 'node:crypto';

const ID_BYTES = 16;
const pool = Buffer.allocUnsafeSlow(ID_BYTES * 256);
let poolAsHex = '';
let used = 0;

/** 128 random bits in hex, drawn in batches so that a request pays only for a substring. */
export function newRequestId(): string {
  if (used === poolAsHex.length) {
    poolAsHex = randomFillSync(pool).toString('hex');
    used = 0;
  }
  return poolAsHex.slice(used, (used += ID_BYTES * 2));
}

const ACCEPTABLE = /^[\w.:=+/@-]{1,128}$/;

/** A caller's own ID is kept, so that its logs and ours line up, if it is short and plain. */
export function isAcceptableRequestId(id: string): boolean {
  return ACCEPTABLE.test(id);
}
