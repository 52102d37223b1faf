import { setTimeout as sleep } from 'node:timers/promises';
import { Churn } from './churn.ts';
import type { Daemon } from './daemon.ts';
import { Faults } from './faults.ts';
import type { Ledger } from './ledger.ts';
import { UDP_IDLE_MS } from './manifests.ts';
import { Outage } from './outage.ts';
import { Random } from './random.ts';
import type { Comparison } from './report.ts';
import { TOLERANCES, excesses, formatReading, measure, measureSettled, type Usage } from './resources.ts';
import type { Rig } from './rig.ts';
import { closeHttpClients } from './traffic/http-client.ts';
import type { World } from './traffic/kind.ts';
import { Mix, holdStreams } from './traffic/mix.ts';

/** Long enough for idle backend connections and UDP sessions to end. */
const REST_MS = UDP_IDLE_MS + 2_000;
const SETTLE_MS = 30_000;

export interface Plan {
  durationMs: number;
  rate: number;
  seed: number;
}

async function compare(daemon: Daemon, baseline: Usage, ledger: Ledger): Promise<Comparison> {
  const end = await measureSettled(daemon, baseline, SETTLE_MS);
  for (const reading of excesses(baseline, end)) {
    const [from, to] = [baseline, end].map((usage) => formatReading(reading, usage[reading]));
    ledger.violate('resources', `${daemon.name}: ${reading} went from ${from} to ${to}`);
  }
  return { name: daemon.name, baseline, end };
}

/**
 * Three phases, each with every kind of traffic and followed by a rest. The first warms the proxies up.
 * A restart would wipe the controller's leaks, so it has its baseline after the second and lives through the third.
 */
export async function soak(rig: Rig, ledger: Ledger, { durationMs, rate, seed }: Plan) {
  const world: World = { ledger, redis: new Outage(), mortal: new Outage(), churned: new Map() };
  const mix = new Mix(world, seed);
  const churn = new Churn(rig.space, world, new Random(`${seed}-churn`));
  const faults = new Faults(rig, world, new Random(`${seed}-faults`));
  const baselines = new Map<Daemon, Usage>();

  async function phase(name: string, share: number, restartsController: boolean): Promise<void> {
    ledger.note(`${name} begins`);
    const over = new AbortController();
    const background = [churn.play(over.signal), mix.play(rate, over.signal)];
    await faults.play(durationMs * share, restartsController);
    over.abort();
    await Promise.all(background);
    closeHttpClients();
    await sleep(REST_MS);
  }

  async function takeBaselines(daemons: Daemon[]): Promise<void> {
    for (const daemon of daemons) if (daemon.isRunning) baselines.set(daemon, await measure(daemon));
  }

  const finished = new AbortController();
  const streams = holdStreams(world, seed, finished.signal);
  await phase('the warm-up', 0.25, true);
  await takeBaselines(rig.proxies);
  const warmUpOperations = mix.started;
  await phase('the second phase', 0.35, true);
  await takeBaselines([rig.controller]);
  await phase('the last phase', 0.4, false);
  const survivors = [...baselines].filter(([daemon]) => daemon.isRunning);
  const comparisons = await Promise.all(survivors.map(([daemon, usage]) => compare(daemon, usage, ledger)));
  finished.abort();
  await streams;

  const perProxy = (mix.started - warmUpOperations) / rig.proxies.length;
  const facts = [
    `${mix.started} operations, and ${mix.skipped} left out as too many were in flight.`,
    `A heap leak of ${Math.ceil(TOLERANCES.heap / perProxy)} bytes in each would fail the run.`,
    `An edit was served at most ${(faults.slowestConfigMs / 1000).toFixed(1)} s after a restart.`,
  ];
  return { comparisons, facts };
}
