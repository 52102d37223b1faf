import { hash, randomBytes, scrypt, timingSafeEqual } from 'node:crypto';
import { once } from 'node:events';
import { extname } from 'node:path';
import { Worker } from 'node:worker_threads';
import type { ScryptHash, SlowHash } from '../../../../../common/config/auth.ts';
import { BoundedCache } from '../../bounded-cache.ts';
import { SingleFlight } from '../../single-flight.ts';

const WORKER = new URL(`./bcrypt-worker${extname(import.meta.url)}`, import.meta.url);

/** The library is JavaScript, so each check gets a thread. Matches are cached, and an idle one would only hold memory. */
async function matchesBcrypt(hash: string, password: Buffer): Promise<boolean> {
  const worker = new Worker(WORKER, { workerData: { password: password.toString(), hash }, execArgv: [] });
  const [equal] = await once(worker, 'message');
  return equal === true;
}

/** Half of Node's thread pool, which name lookups and token checks also need. */
const MAX_RUNNING = 2;
export const MAX_WAITING = 64;
/** Well above the 32 MiB that the compiler allows, as OpenSSL counts its working space too. */
const MAX_MEMORY_BYTES = 64 * 1024 * 1024;

export class HashingBusyError extends Error {}

const pepper = randomBytes(32).toString('base64');
const matched = new BoundedCache<true>(8 * 1024 * 1024);
const checking = new SingleFlight<boolean>();
const waiting: (() => void)[] = [];
let running = 0;

/** It includes the stored hash, so a changed password never meets an old answer. */
function cacheKey(stored: SlowHash, passwordDigest: string): string {
  return hash('sha256', pepper + JSON.stringify(stored) + passwordDigest, 'base64');
}

async function inSlot<Result>(work: () => Promise<Result>): Promise<Result> {
  if (running < MAX_RUNNING) running++;
  else if (waiting.length < MAX_WAITING) await new Promise<void>((resolve) => waiting.push(resolve));
  else throw new HashingBusyError();
  try {
    return await work();
  } finally {
    const next = waiting.shift();
    if (next === undefined) running--;
    else next();
  }
}

function matchesScrypt(stored: ScryptHash, password: Buffer): Promise<boolean> {
  const expected = Buffer.from(stored.hash, 'base64');
  const options = {
    N: 2 ** stored.logCost,
    r: stored.blockSize,
    p: stored.parallelism,
    maxmem: MAX_MEMORY_BYTES,
  };
  return new Promise((resolve, reject) => {
    scrypt(password, Buffer.from(stored.salt, 'base64'), expected.length, options, (error, key) =>
      error ? reject(error) : resolve(timingSafeEqual(key, expected)),
    );
  });
}

export function matchedBefore(stored: SlowHash, passwordDigest: string): boolean {
  return matched.get(cacheKey(stored, passwordDigest)) === true;
}

/** Hashes off the event loop. Rejects with a HashingBusyError when too many checks are waiting. */
export function matches(stored: SlowHash, password: Buffer, passwordDigest: string): Promise<boolean> {
  const key = cacheKey(stored, passwordDigest);
  return checking.run(key, async () => {
    const equal = await inSlot(() =>
      'bcrypt' in stored ? matchesBcrypt(stored.bcrypt, password) : matchesScrypt(stored.scrypt, password),
    );
    if (equal) matched.set(key, true);
    return equal;
  });
}
