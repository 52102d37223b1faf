import { expect } from 'vitest';
import { tool } from '../../hack/tools/index.ts';
import { run } from '../../hack/tools/process.ts';
import type { Program } from './sluice.ts';

/** Pastes each line that a running demo printed into a shell, and requires the status that it promised. */
export async function expectDemoWorks(demo: Program): Promise<void> {
  await demo.prints(/Ctrl-C/, 'stdout');
  const curl = await tool('curl');
  const paste = (line: string) => run('sh', ['-c', line.replace(/^curl/, `'${curl}'`)]);
  const steps = [...demo.stdout.matchAll(/^# (\d{3}):.*\n(curl .*http:\/\/127\.0\.0\.1:\d+\/.*)$/gm)];
  expect(steps.map(([, status]) => status)).toEqual(['200', '401', '403', '200']);

  let reply = '';
  for (const [, status, line] of steps) {
    reply = await paste(line!);
    expect(reply).toMatch(new RegExp(`^HTTP/1.1 ${status} `));
  }
  expect(reply).toContain('"user":"demo-user"');

  const allowed = Number(/After (\d+) quick calls/.exec(demo.stdout)![1]);
  const last = steps.at(-1)![2]!;
  for (let call = 1; call < allowed; call++) expect(await paste(last)).toMatch(/^HTTP\/1.1 200 /);
  expect(await paste(last)).toMatch(/^HTTP\/1.1 429 [^]*retry-after: \d+/i);
}
