import { readFileSync, readdirSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Daemon } from './daemon.ts';

const MIB = 2 ** 20;
const SAMPLES = 3;

/** How far above its baseline each reading may end. */
export const TOLERANCES = {
  /** Live objects after a full collection, without compiled code. */
  heap: 1.5 * MIB,
  buffers: 0.5 * MIB,
  /** Anonymous resident memory, which also holds what OpenSSL allocates and what malloc keeps. */
  resident: 24 * MIB,
  /** Open descriptors of any kind. */
  sockets: 2,
  /** Pending timers, referenced or not. */
  timers: 3,
  /** `sluice_process_active_resources`. */
  handles: 3,
  /** `sluice_connections`. */
  clients: 0,
};

export type Usage = Record<keyof typeof TOLERANCES, number>;
export const READINGS = Object.keys(TOLERANCES) as (keyof Usage)[];

const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);

function metric(text: string, name: string): number {
  const series = [...text.matchAll(new RegExp(`^${name}(?:\\{.*\\})? (\\S+)$`, 'gm'))];
  if (series.length === 0) throw new Error(`The metric ${name} is missing.`);
  return sum(series.map(([, value]) => Number(value)));
}

async function sample(daemon: Daemon): Promise<Usage> {
  const metrics = await (
    await fetch(`${daemon.adminUrl}/metrics`, { headers: { connection: 'close' } })
  ).text();
  const probes = readdirSync(daemon.probes);
  const threads = (await Promise.all(
    probes.map((name) => json(connect(join(daemon.probes, name)))),
  )) as Usage[];
  const pids = [...new Set(probes.map((name) => name.split('-')[0]))];
  const residentKib = (pid?: string): number =>
    Number(/^RssAnon:\s+(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))![1]);
  return {
    heap: sum(threads.map(({ heap }) => heap)),
    buffers: sum(threads.map(({ buffers }) => buffers)),
    resident: sum(pids.map(residentKib)) * 1024,
    sockets: sum(pids.map((pid) => readdirSync(`/proc/${pid}/fd`).length)),
    timers: sum(threads.map(({ timers }) => timers)),
    handles: metric(metrics, 'sluice_process_active_resources'),
    clients: daemon.name === 'controller' ? 0 : metric(metrics, 'sluice_connections'),
  };
}

/** The least of a few samples, as health checks, heartbeats and lasting streams go on at rest. */
export async function measure(daemon: Daemon): Promise<Usage> {
  const least = await sample(daemon);
  for (let taken = 1; taken < SAMPLES; taken++) {
    await sleep(700);
    const next = await sample(daemon);
    for (const reading of READINGS) least[reading] = Math.min(least[reading], next[reading]);
  }
  return least;
}

export function excesses(baseline: Usage, usage: Usage): (keyof Usage)[] {
  return READINGS.filter((reading) => !(usage[reading] - baseline[reading] <= TOLERANCES[reading]));
}

/** Measures until nothing exceeds its tolerance, or `patienceMs` is over. A leak does not go with time. */
export async function measureSettled(daemon: Daemon, baseline: Usage, patienceMs: number): Promise<Usage> {
  const deadline = performance.now() + patienceMs;
  for (; ; await sleep(3_000)) {
    const usage = await measure(daemon);
    if (excesses(baseline, usage).length === 0 || performance.now() > deadline) return usage;
  }
}

export function formatReading(reading: keyof Usage, value: number): string {
  return ['heap', 'buffers', 'resident'].includes(reading)
    ? `${(value / MIB).toFixed(1)} MiB`
    : String(value);
}
