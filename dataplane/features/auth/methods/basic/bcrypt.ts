import { once } from 'node:events';
import { extname } from 'node:path';
import { Worker } from 'node:worker_threads';

const WORKER = new URL(`./bcrypt-worker${extname(import.meta.url)}`, import.meta.url);

/** The library is JavaScript, so each check gets a thread. Matches are cached, and an idle one would only hold memory. */
export async function matchesBcrypt(hash: string, password: Buffer): Promise<boolean> {
  const worker = new Worker(WORKER, { workerData: { password: password.toString(), hash }, execArgv: [] });
  const [equal] = await once(worker, 'message');
  return equal === true;
}
