import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

let collect: ((options?: object) => void) | undefined;

/** V8 keeps the heap's freed pages, which buffers cannot use, unless it is told to give them back. */
export function collectGarbage(givesPagesBack = false): void {
  if (collect === undefined) {
    setFlagsFromString('--expose-gc');
    collect = runInNewContext('gc') as (options?: object) => void;
  }
  if (givesPagesBack) collect({ type: 'major', execution: 'sync', flavor: 'last-resort' });
  else collect();
}
