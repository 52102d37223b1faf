import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { residentBytesIn } from './memory-gauge.ts';

const MIB = 2 ** 20;

test('at most 32 MiB of the pages of files count', () => {
  const resident = (fileMib) => residentBytesIn(`VmRSS:\t  204800 kB\nRssFile:\t   ${fileMib * 1024} kB\n`);
  expect([10, 32, 53].map(resident)).toEqual([200 * MIB, 200 * MIB, 179 * MIB]);
});

test.runIf(process.platform === 'linux')('it follows the process, even with no descriptor left', () => {
  const script = `
    import { openSync } from 'node:fs';
    import { residentBytes } from '${import.meta.resolve('./memory-gauge.ts')}';
    const { stdout } = process;
    try { for (;;) openSync('/dev/null'); } catch {}
    const before = residentBytes();
    const ballast = Buffer.alloc(${64 * MIB}, 1);
    stdout.write(String((residentBytes() - before) / ballast.length));`;
  const limited = ['-c', 'ulimit -n 64 && exec "$0" --input-type=module -e "$1"', process.execPath, script];
  expect(Number(execFileSync('sh', limited))).toBeCloseTo(1, 0);
});
