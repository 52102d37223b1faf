import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gateway, toYaml } from '../../../e2e/testing/manifests.ts';
import { MIB } from '../bodies.ts';
import { flood, HOST, open, send } from '../client.ts';
import type { Rig } from '../rig.ts';
import { type Area, type Outcome, tally } from '../trial.ts';
import { until, untilQuiet } from '../waiting.ts';
import { droppedRecords, logBytes } from './telemetry.ts';

const WORKERS = 2;
const MAX_WAITING = 1024;

/** Starts a second proxy, on `tight` with its admin API on `tcp`, and hangs its main thread or its workers. */
async function hung(rig: Rig, thread: 'main' | 'worker') {
  const flags = rig.scratch({});
  const stall = new URL('../stall.ts', import.meta.url);
  stall.searchParams.set('folder', flags);
  const folder = rig.scratch({ 'a.yaml': toYaml(gateway(rig.ports.tight)) });
  const args = ['run', folder, '--workers', String(WORKERS), '--admin', `${HOST}:${rig.ports.tcp}`];
  const proxy = rig.launch(args, `--import=${stall}`);
  await proxy.program.prints(/^Ready\./m);
  writeFileSync(join(flags, thread), '');
  await untilQuiet({ proxy });
  return { proxy, release: () => rmSync(join(flags, thread)) };
}

async function adminRequests(count: number, rig: Rig): Promise<Outcome> {
  const { proxy, release } = await hung(rig, 'worker');
  const socket = await open(rig.ports.tcp);
  rig.cleanups.push(() => socket.destroy());
  let replies = '';
  socket.on('data', (chunk: Buffer) => (replies += chunk));
  socket.write('GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n'.repeat(MAX_WAITING));
  await untilQuiet({ proxy });
  const surplus = await flood(count - MAX_WAITING, (_, agent) => send(rig.ports.tcp, '/healthz', { agent }));
  release();
  const statuses = () => replies.match(/(?<=HTTP\/1.1 )\d+/g) ?? [];
  await until(() => proxy.death ?? (statuses().length === MAX_WAITING || undefined));
  return `${surplus}, then ${tally(statuses())}`;
}

/** One counter holds what the workers drop and what the main thread then drops, so this cannot tell them apart. */
async function logLines(size: number, rig: Rig): Promise<Outcome> {
  const { proxy, release } = await hung(rig, 'main');
  const outcomes = await logBytes(WORKERS * size, rig.ports.tight);
  release();
  await untilQuiet({ proxy });
  return `${outcomes}, ${(await droppedRecords(rig.ports.tcp)) > 0 ? 'some' : 'none'} dropped`;
}

const second = { at: false, withinMs: 20_000, bystanderMs: 1000 } as const;

export const workers: Area = {
  name: 'workers',
  trials: [
    {
      ...second,
      row: 'workers.md: Admin requests',
      limit: '1,024',
      what: 'admin requests for hung workers',
      above: /^503 worker_stuck x\d+, then 200 x1024$/,
      farSize: 10_000,
      attempt: adminRequests,
    },
    {
      ...second,
      row: 'workers.md: Log lines',
      limit: '8 MiB',
      what: 'log lines for a hung main thread',
      above: /^404 \S+ x\d+, some dropped$/,
      farSize: 16 * MIB,
      attempt: logLines,
    },
  ],
};
