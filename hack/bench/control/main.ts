import { writeFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { Command, InvalidArgumentError, Option } from 'commander';
import { main } from '../../tools/process.ts';
import { timeCheck } from './check.ts';
import { count, type Figure, formatFigures, growth, verdict } from './figures.ts';
import { measureRedis } from './redis.ts';
import { enterSandbox } from './sandbox.ts';
import { type Plan, Stages } from './stages.ts';

const PARTS = [
  'new-route',
  'endpoints',
  'memory',
  'proxy-memory',
  'fleet',
  'snapshots',
  'cold-start',
  'check',
  'redis',
];
/** Linear growth gives 1, and quadratic 2.5 at the default sizes. */
const LINEAR_ENOUGH = 1.5;

function whole(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError('Give a whole number above 0.');
  return Number(text);
}

function growthFigure(what: string, costBySize: ReadonlyMap<number, number>): Figure[] {
  const value = growth(costBySize);
  const name = `${what}: a further route's cost at the larger sizes, over that at the smaller`;
  return value === undefined ? [] : [{ name, value, unit: '', atMost: LINEAR_ENOUGH }];
}

const plan = new Command('make bench-control ARGS=')
  .description('Measures the controller, its stream and Redis, on a real API server.')
  .addOption(new Option('--parts <name...>').choices(PARTS).default(PARTS))
  .option(
    '--sizes <list>',
    'numbers of routes for cold-start and check',
    (text) => text.split(',').map(whole),
    [1_000, 2_500, 5_000, 10_000],
  )
  .option('--rounds <count>', 'of cold-start and check; the fastest counts', whole, 5)
  .option('--samples <count>', 'new routes at each size', whole, 400)
  .option('--proxies <count>', 'in the fleet', whole, 500)
  .option('--fleet-routes <count>', 'each simulated proxy holds a copy of them', whole, 250)
  .option('--data <folder>', "keep etcd's data, so that the next run finds the routes made", (path) =>
    resolve(path),
  )
  .option('--json <file>', 'also write the figures and the samples')
  .parse()
  .opts<Plan & { json?: string }>();

await main(async () => {
  await enterSandbox(['--expose-gc', '--max-old-space-size=12288']);
  const stages = new Stages(plan);
  await stages.run();
  const figures = [...stages.figures, ...growthFigure('Cold start', stages.coldStarts)];

  const checks = new Map<number, number>();
  for (const size of plan.parts.includes('check') ? plan.sizes : []) {
    checks.set(size, await timeCheck(size, plan.rounds));
    figures.push({ name: `${count(size)} routes: \`sluice check\``, value: checks.get(size)!, unit: 's' });
  }
  figures.push(...growthFigure('`sluice check`', checks));
  if (plan.parts.includes('redis')) figures.push(...(await measureRedis()));

  console.log(formatFigures(figures));
  if (!plan.json) return;
  const judged = figures.map((figure) => ({ ...figure, verdict: verdict(figure) }));
  const report = { figures: judged, newRouteMilliseconds: Object.fromEntries(stages.newRoutes) };
  await writeFile(plan.json, `${JSON.stringify(report, undefined, 2)}\n`);
});
// A failure may leave simulated proxies retrying for ever.
process.exit();
