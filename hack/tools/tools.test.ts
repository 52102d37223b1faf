import { mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { tool } from './index.ts';
import { findOnPath } from './path.ts';
import { run } from './process.ts';

function temporaryFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), 'sluice-tools-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return folder;
}

/** Asks for one cache entry from a process of its own. `make` is the source of the function that makes it. */
function cachedIn(folder: string, make: string): Promise<string> {
  const script = `
    import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
    import { cached } from ${JSON.stringify(join(import.meta.dirname, 'cache.ts'))};
    process.stdout.write(readFileSync(await cached('entry', 'lock', ${make})));`;
  return run(process.execPath, ['--input-type=module', '-e', script], {
    cwd: folder,
    env: { SLUICE_CACHE: folder },
  });
}

test('a program on PATH that is too old is passed over', async () => {
  const folders = ['v1.9.9', 'v1.36.0'].map((version) => {
    const folder = temporaryFolder();
    writeFileSync(join(folder, 'sample'), `#!/bin/sh\necho Client Version: ${version}\n`, { mode: 0o755 });
    return folder;
  });
  vi.stubEnv('PATH', folders.join(':'));
  onTestFinished(() => void vi.unstubAllEnvs());
  expect(await findOnPath('sample', { versionArgs: [], atLeast: '1.35' })).toBe(join(folders[1]!, 'sample'));
  expect(await findOnPath('sample', { versionArgs: [], atLeast: '2.0' })).toBeUndefined();
});

test('processes that ask at once share one build', async () => {
  const folder = temporaryFolder();
  const make = `async (path) => {
    appendFileSync('builds', 'x');
    await new Promise((done) => setTimeout(done, 300));
    writeFileSync(path, 'whole');
  }`;
  expect(await Promise.all([1, 2, 3].map(() => cachedIn(folder, make)))).toEqual(['whole', 'whole', 'whole']);
  expect(readFileSync(join(folder, 'builds'), 'utf8')).toBe('x');
});

test('neither a failed build nor the lock of a dead process stops the next', async () => {
  const folder = temporaryFolder();
  const half = `async (path) => { writeFileSync(path, 'half'); throw new Error('no compiler'); }`;
  await expect(cachedIn(folder, half)).rejects.toThrow('Error: no compiler');
  mkdirSync(join(folder, 'locks'), { recursive: true });
  symlinkSync((await run('sh', ['-c', 'echo $$'])).trim(), join(folder, 'locks', 'lock'));
  expect(await cachedIn(folder, `async (path) => writeFileSync(path, 'whole')`)).toBe('whole');
});

test('an unknown tool is an error that says where to add it', async () => {
  await expect(tool('no-such-tool')).rejects.toThrow('hack/tools/packages.ts');
});
