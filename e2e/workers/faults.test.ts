import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { freePort, send } from '../../dataplane/testing/net.ts';
import { backend, gateway, route } from '../testing/manifests.ts';
import { runSluice, sluice } from '../testing/sluice.ts';
import { clientOfEachWorker, recordsOf } from './testing/clients.ts';
import { backendPolicy, startApp } from './testing/site.ts';

// The tests are steps in the life of one process, whose threads are given faults.
const faults = mkdtempSync(join(tmpdir(), 'sluice-faults-'));
const fault = (name: string) => join(faults, name);
const app = await startApp();
const port = await freePort();
const preload = new URL('testing/faulty-worker.ts', import.meta.url);
const { program, adminUrl, write, stop } = await runSluice(
  [gateway(port), backend('app', app.port), route('open', 'app')],
  {
    args: ['--workers=2'],
    env: { FAULTS: faults, NODE_OPTIONS: `--import=${preload} --max-old-space-size=150` },
  },
);
const [one, two] = await clientOfEachWorker(program, `http://127.0.0.1:${port}`);
afterAll(async () => {
  await Promise.all([stop(), app.stop()]);
  rmSync(faults, { recursive: true });
});

test.each([
  [['--workers', '0'], 2, 'Give a whole number from 1 to 64.'],
  [['--workers', '3', '--max-memory', '256Mi'], 1, '3 workers need 384Mi of memory, and the limit is 256Mi'],
])('%j is refused', async (flags, code, message) => {
  expect(await sluice(['run', faults, ...flags])).toMatchObject({
    code,
    stderr: expect.stringContaining(message),
  });
});

test('each worker has the heap limits of the main thread', () => {
  const [main, ...workers] = [0, 1, 2].map((thread) => Number(readFileSync(fault(`heap-${thread}`), 'utf8')));
  expect(main).toBeLessThan(200 * 2 ** 20);
  expect(workers).toEqual([main, main]);
});

test('a config that one worker refuses is served by none', async () => {
  const statuses = (path: string) =>
    Promise.all([one, two].map(async (sender) => (await sender(path)).status));
  const update = (maxActive: number) => [route('new', 'app'), backendPolicy('app', { pool: { maxActive } })];
  writeFileSync(fault('refuse'), '');
  expect(await write(update(1), 'more.yaml')).toContain('the proxy refused the new config: no such luck');
  expect([await statuses('/open'), await statuses('/new')]).toEqual([
    [200, 200],
    [404, 404],
  ]);
  rmSync(fault('refuse'));
  expect(await write(update(2), 'more.yaml')).not.toContain('refused');
  expect(await statuses('/new')).toEqual([200, 200]);
});

test('a worker that hangs holds up the probes and the next config, but not the other worker', async () => {
  writeFileSync(fault('hang'), '');
  await expect.poll(() => existsSync(fault('hanging'))).toBe(true);
  let answers = 0;
  const waits = [send(`${adminUrl}/healthz`), write(route('later', 'app'), 'later.yaml')];
  for (const wait of waits) void wait.then(() => answers++);
  for (let i = 0; i < 50; i++) expect((await one('/new')).status).toBe(200);
  expect([answers, (await one('/later')).status]).toEqual([0, 404]);
  rmSync(fault('hang'));
  await Promise.all(waits);
  expect([(await one('/later')).status, (await two('/later')).status]).toEqual([200, 200]);
});

test("every worker sheds requests while the main thread's heap, which holds their counts, is nearly full", async () => {
  const statuses = () => Promise.all([one, two].map(async (sender) => (await sender('/open')).status));
  writeFileSync(fault('fill'), '');
  await expect.poll(statuses).toEqual([503, 503]);
  rmSync(fault('fill'));
  await expect.poll(statuses).toEqual([200, 200]);
});

test('a worker that dies ends the process with 1, and the log says why', async () => {
  writeFileSync(fault('die'), '');
  expect(await program.exited).toBe(1);
  expect(recordsOf(program)).toContainEqual(
    expect.objectContaining({
      level: 'error',
      worker: 2,
      reason: expect.stringContaining('a fault on one thread'),
    }),
  );
});
