import { expect } from 'vitest';
import { tool } from '../../hack/tools/index.ts';
import { run } from '../../hack/tools/process.ts';
import { send } from '../../dataplane/testing/net.ts';
import type { Program } from './sluice.ts';

/** Fetches the page and all that it loads, as a package can lack a file that the sources have. */
async function expectDashboardWorks(url: string): Promise<void> {
  const paths = new Set(['']);
  for (const path of paths) {
    const { status, text } = await send(url + path);
    expect(status, path).toBe(200);
    for (const [, linked] of text.matchAll(/(?:(?:src|href)="|from '\.)\/([\w.-]+)/g)) paths.add(linked!);
  }
  expect([...paths].join()).toMatch(/uplot\.js.*plots\.[jt]s/);
  expect((await send(`${url}api/map`)).json.routes.total).toBe(2);
}

/** Pastes each line that a running demo printed into a shell, and requires the status that it promised. */
export async function expectDemoWorks(demo: Program): Promise<void> {
  await demo.prints(/Ctrl-C/, 'stdout');
  await expectDashboardWorks(/^Watch the traffic.* (http\S+)$/m.exec(demo.stdout)![1]!);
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
