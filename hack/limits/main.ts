import { parseArgs } from 'node:util';
import { Program } from '../../e2e/testing/sluice.ts';
import { AREAS } from './areas/index.ts';
import { Bystander } from './bystander.ts';
import { chooseCap } from './cap.ts';
import { judge, type Result, stepsOf } from './judge.ts';
import { enterOwnNetwork } from './network.ts';
import { REASONS } from './reasons.ts';
import { Rig } from './rig.ts';
import { rowsNamed, statedRows } from './stated.ts';
import type { Area } from './trial.ts';

const HELP = `Usage: hack/node hack/limits/main.ts [AREA...] [flags]

Areas: ${AREAS.map(({ name }) => name).join(', ')}

  --only TEXT   only the trials whose name holds this text
  --slack N     multiply each time allowed, on a busy machine (default 1)
  --no-cgroup   use --max-memory and a watch on resident memory, even if a cgroup can be made
  --reasons     list the rows that have no trial, and why`;
const CAP_MIB = 256;

const { values: flags, positionals: named } = parseArgs({
  allowPositionals: true,
  options: {
    only: { type: 'string', default: '' },
    slack: { type: 'string', default: '1' },
    'no-cgroup': { type: 'boolean' },
    reasons: { type: 'boolean' },
    help: { type: 'boolean' },
  },
});
const slack = Number(flags.slack);
const areas = AREAS.filter(({ name }) => named.length === 0 || named.includes(name))
  .map((area) => ({ ...area, trials: area.trials.filter(({ what }) => what.includes(flags.only)) }))
  .filter(({ trials }) => trials.length > 0);
const misnamed = named.some((name) => !AREAS.some((area) => area.name === name));
if (flags.help || misnamed || areas.length === 0 || !(slack >= 1)) {
  console.log(HELP);
  process.exit(flags.help ? 0 : 2);
}
if (flags.reasons) {
  for (const { row, why, test } of REASONS) console.log(`${row}\n  ${why}. ${test ?? 'No test covers it.'}`);
  process.exit(0);
}

await enterOwnNetwork(() => Promise.all(areas.map((area) => area.install?.())));
const cap = chooseCap(CAP_MIB, !flags['no-cgroup']);
const bystander = new Bystander();
const totals = { trials: 0, failed: 0 };
let rig: Rig | undefined;
const otherRuns: Program[] = [];
const abandon = (code: number) =>
  void Promise.all([rig?.stop(), ...otherRuns.map((run) => run.stop())]).then(() => process.exit(code));
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => abandon(130));
process.once('uncaughtException', (error) => {
  console.error(error);
  abandon(1);
});

const worst = (results: Result[], figure: 'ms' | 'cpuMs' | 'bystanderMs') =>
  Math.max(...results.map((result) => result[figure])).toFixed(0);

async function tryArea(area: Area): Promise<void> {
  console.log(`\n${area.name}`);
  for (const trial of area.trials) {
    let peakBytes = 0;
    const results: Result[] = [];
    const steps = stepsOf(trial);
    for (const step of steps) {
      if (rig === undefined || rig.proxy.death !== undefined) {
        await rig?.stop();
        rig = new Rig(cap, slack);
        await rig.start(area, await bystander.backendPort);
      }
      results.push(await judge(trial, step, rig, bystander));
      peakBytes = Math.max(peakBytes, rig.measured.peakBytes);
    }
    const faults = results.flatMap((result, i) =>
      result.faults.map((fault) => `${steps[i]!.name}: ${fault}`),
    );
    const outcomes = results.map(({ outcome }) =>
      / x\d/.test(outcome) ? outcome : outcome.split(/[ :]/)[0],
    );
    const shed = results.reduce((sum, result) => sum + result.shed, 0);
    console.log(
      `  ${faults.length > 0 ? 'FAIL' : 'ok  '} ${trial.what}: ${outcomes.join(' | ')} ` +
        `(${worst(results, 'ms')} ms, CPU ${worst(results, 'cpuMs')} ms, bystander ${worst(results, 'bystanderMs')} ms${shed > 0 ? ` and shed ${shed} times` : ''}, peak ${Math.round(peakBytes / 2 ** 20)} MiB)`,
    );
    for (const fault of faults) console.log(`         ${fault}`);
    totals.trials++;
    if (faults.length > 0) totals.failed++;
  }
  await rig?.stop();
  rig = undefined;
}

/** Starts another run for the area. The function that it gives waits for that run, and prints its trials. */
function runBeside({ name, trials }: Area): () => Promise<void> {
  const same = ['--only', flags.only, '--slack', flags.slack, ...(flags['no-cgroup'] ? ['--no-cgroup'] : [])];
  const run = new Program(process.execPath, [import.meta.filename, name, ...same]);
  otherRuns.push(run);
  return async () => {
    await run.exited;
    const lines = run.stdout.split('\n').filter((line) => line.startsWith('  '));
    console.log(['', name, ...lines, run.stderr].join('\n').trimEnd());
    totals.trials += trials.length;
    totals.failed += trials.length - lines.filter((line) => line.startsWith('  ok ')).length;
  };
}

const means = cap.byCgroup ? 'a cgroup' : '--max-memory and a watch on resident memory';
console.log(
  `The cap is ${CAP_MIB} MiB, by ${means}. Outcomes are at | just above | far above, with the worst times.\n` +
    'The peak is the resident size so far in the area. It includes pages of Node itself that a cgroup may not be charged for.',
);
try {
  const beside = areas.filter((area) => area.isMostlyIdle && areas.length > 1);
  const reports = beside.map(runBeside);
  for (const area of areas) if (!beside.includes(area)) await tryArea(area);
  for (const report of reports) await report();
} finally {
  await rig?.stop();
  await bystander.stop();
}
const rows = statedRows();
const excused = REASONS.flatMap(({ row }) => rowsNamed(rows, row));
console.log(
  `\n${totals.trials} trials, ${totals.failed} failed, in ${process.uptime().toFixed(0)} s. ` +
    `Of the docs' ${rows.length} rows, ${excused.length} have no trial (--reasons).`,
);
process.exit(totals.failed > 0 ? 1 : 0);
