import { writeFile } from 'node:fs/promises';
import { cpus } from 'node:os';
import { Command, InvalidArgumentError, Option } from 'commander';
import { main } from '../tools/process.ts';
import { cases } from './cases.ts';
import { startDelayedBackend } from './composition.ts';
import { connections, measure, verify, type Load, type Sample, type Target } from './measure.ts';
import { Rig } from './rig.ts';
import { replyBody, requireWholeLog, startBackend, startProxy, startRedis } from './servers.ts';
import { formatTable } from './table.ts';
import { createIssuer, userCount, type Issuer } from './tokens.ts';
import { postConnections } from './validation.ts';

interface Options {
  cases: string[];
  proxies: string[];
  rounds: number;
  seconds: number;
  json?: string;
}

// Signing costs far more than verifying, so a round of new tokens ends when they run out.
const freshTokensPerSecond = 1500;

function wholeNumber(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError('It must be a whole number, 1 or more.');
  return Number(text);
}

function listOption(flag: string, description: string, names: string[]): Option {
  return new Option(`${flag} <names...>`, description).choices(names).default(names, 'all');
}

const options = new Command('make bench ARGS=...')
  .addOption(listOption('--cases', 'what to measure', Object.keys(cases)))
  .addOption(listOption('--proxies', 'whom to measure', cases.plain!.proxies))
  .option('--rounds <count>', 'measured rounds, after one that warms up', wholeNumber, 5)
  .option('--seconds <count>', 'load on each proxy in each round', wholeNumber, 4)
  .option('--json <file>', 'also write every sample there')
  .parse()
  .opts<Options>();

async function startTargets(rig: Rig, issuer: Issuer): Promise<Target[]> {
  const backend = await startBackend(rig);
  const [token] = await issuer.mint(1);
  const targets: Target[] = [];
  for (const caseName of options.cases) {
    const spec = cases[caseName]!;
    for (const proxy of spec.proxies.filter((name) => options.proxies.includes(name))) {
      const redis = spec.redis && proxy === 'sluice' ? await startRedis(rig) : undefined;
      const server = await startProxy(rig, proxy, {
        backend: spec.callDelaysMs ? await startDelayedBackend(rig, replyBody) : backend,
        callDelaysMs: spec.callDelaysMs,
        redis,
        jwks: spec.tokens && issuer.jwks,
        cached: spec.cached,
        validated: spec.bodyBytes !== undefined,
        accessLog: spec.accessLog,
      });
      const target = { caseName, proxy, server, redis };
      await verify(target, spec.tokens && token);
      targets.push(target);
    }
  }
  if (targets.length === 0) throw new Error('None of those proxies takes part in those cases.');
  return targets;
}

async function runRounds(rig: Rig, issuer: Issuer, targets: Target[]): Promise<Sample[]> {
  const { seconds, rounds } = options;
  const tokenFile = async (count: number): Promise<string> =>
    rig.write('tokens', (await issuer.mint(count)).join('\n'));
  const reused = await tokenFile(userCount);
  const samples: Sample[] = [];
  for (let round = 0; round <= rounds; round++) {
    console.error(round === 0 ? 'Warming up.' : `Round ${round} of ${rounds}.`);
    for (const [caseName, rivals] of Map.groupBy(targets, (target) => target.caseName)) {
      const { tokens } = cases[caseName]!;
      const load: Load =
        tokens === 'fresh'
          ? { seconds, tokenFile: await tokenFile(freshTokensPerSecond * seconds), once: true }
          : { seconds, tokenFile: tokens && reused };
      // Taking turns to go first evens out any drift within a round.
      for (const target of round % 2 === 1 ? rivals : rivals.toReversed()) {
        const sample = await measure(rig, target, round, load);
        if (cases[caseName]!.accessLog) await requireWholeLog(target.server);
        if (round > 0) samples.push(sample);
      }
    }
  }
  return samples;
}

await main(async () => {
  const rig = new Rig();
  try {
    const issuer = await createIssuer();
    const samples = await runRounds(rig, issuer, await startTargets(rig, issuer));
    const machine = `${cpus()[0]?.model}, Node ${process.version}`;
    console.log(
      `${machine}; ${connections} connections (${postConnections} for validation); ${options.rounds} rounds of ${options.seconds} s.\n`,
    );
    console.log(formatTable(samples));
    if (options.json)
      await writeFile(options.json, `${JSON.stringify({ machine, samples }, undefined, 2)}\n`);
  } finally {
    rig.close();
  }
});
