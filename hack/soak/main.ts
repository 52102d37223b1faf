import { randomInt } from 'node:crypto';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Command, InvalidArgumentError } from 'commander';
import { main } from '../tools/process.ts';
import { Ledger } from './ledger.ts';
import { formatReport } from './report.ts';
import { startRig, stopRig } from './rig.ts';
import { soak } from './soak.ts';

/** The tokens of the controller and the proxies last an hour, and no kubelet renews them. */
const MAX_MINUTES = 50;

function wholeNumber(most: number): (text: string) => number {
  return (text) => {
    if (/^[1-9]\d*$/.test(text) && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`It must be a whole number from 1 to ${most}.`);
  };
}

const { minutes, rate, workers, ...options } = new Command('make soak ARGS=...')
  .option('--minutes <count>', 'of traffic, besides the start and the rests', wholeNumber(MAX_MINUTES), 20)
  .option('--rate <count>', 'operations a second, over both proxies', wholeNumber(5_000), 60)
  .option('--seed <number>', 'chooses the traffic and the faults (default: a new one)', wholeNumber(1e9))
  .option('--workers <count>', 'of the second proxy', wholeNumber(16), 2)
  .parse()
  .opts<{ minutes: number; rate: number; seed?: number; workers: number }>();

// Only an exit kills the processes that were started.
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => process.exit(130));

await main(async () => {
  const seed = options.seed ?? randomInt(1, 1e6);
  const folder = await mkdtemp(join(tmpdir(), 'sluice-soak-'));
  const ledger = new Ledger(console.log);
  ledger.note(
    `--minutes ${minutes} --rate ${rate} --seed ${seed} --workers ${workers}, with logs in ${folder}`,
  );

  const rig = await startRig(folder, workers, ledger);
  const { comparisons, facts } = await soak(rig, ledger, {
    durationMs: minutes * 60_000,
    rate,
    seed,
  }).finally(() => stopRig(rig));
  for (const daemon of [rig.controller, ...rig.proxies]) await daemon.checkLog();
  ledger.checkCoverage();
  console.log(formatReport(ledger, comparisons, facts));
  if (ledger.violations.size > 0)
    throw new Error(`\nThe soak failed with seed ${seed}. Its logs are in ${folder}.`);
  await rm(folder, { recursive: true });
});
process.exit();
