import { setFlagsFromString } from 'node:v8';

/**
 * Under load V8 grows its young generation to 32 MB and keeps it, though requests leave little alive.
 * Its maximum is fixed once Node runs, but its rate of growth is not. A size given to Node is respected.
 */
export function keepYoungHeapSmall(): void {
  if (/semi[-_]space/.test(`${process.execArgv.join(' ')} ${process.env.NODE_OPTIONS}`)) return;
  setFlagsFromString('--semi-space-growth-factor=1');
}
