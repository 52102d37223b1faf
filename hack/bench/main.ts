import { readFile, writeFile } from 'node:fs/promises';
import { cpus } from 'node:os';
import { resolve } from 'node:path';
import { main } from '../tools/process.ts';
import { cases } from './cases.ts';
import type { Load } from './generators.ts';
import { measureLatency } from './latency.ts';
import { inTurn, measure } from './measure.ts';
import { measureMemory } from './memory.ts';
import { lineUp, parseOptions } from './options.ts';
import { drawPlot } from './plot.ts';
import { profile, profileFlags } from './profile.ts';
import type { Results, Sample } from './results.ts';
import { Rig } from './rig.ts';
import { startBackend, startTarget, type Shared, type Target } from './servers.ts';
import { formatTables } from './table.ts';
import { createIssuer, userCount, type Issuer } from './tokens.ts';
import { verify } from './verify.ts';

type LoadMaker = (caseName: string, seconds: number) => Promise<Load>;

// Signing costs far more than verifying, so a round of new tokens ends when they run out.
const freshTokensPerSecond = 1500;
const warmRequests = 10_000;
/** A proxy idles for over a minute between its turns, and its backend connections and compiled code go. */
const leadInSeconds = 1;

const options = parseOptions();

function loadMaker(rig: Rig, issuer: Issuer): LoadMaker {
  const tokenFile = async (count: number): Promise<string> =>
    rig.write('tokens', (await issuer.mint(count)).join('\n'));
  let reused: string | undefined;
  return async (caseName, seconds) => {
    const { tokens } = cases[caseName]!;
    if (tokens === 'fresh')
      return { seconds, tokenFile: await tokenFile(freshTokensPerSecond * seconds), once: true };
    return { seconds, tokenFile: tokens && (reused ??= await tokenFile(userCount)) };
  };
}

async function startTargets(rig: Rig, issuer: Issuer, shared: Shared): Promise<Target[]> {
  const [token] = await issuer.mint(1);
  const targets: Target[] = [];
  for (const [caseName, proxy] of lineUp(options)) {
    const target = await startTarget(rig, caseName, proxy, shared);
    await verify(target, cases[caseName]!.tokens && token);
    targets.push(target);
  }
  if (targets.length === 0 && !options.cases.includes('memory'))
    throw new Error('None of those proxies takes part in those cases.');
  return targets;
}

/** Only Node has code to compile. V8 goes by how often it has run, so a slow case gets twice the time. */
async function warmUp(rig: Rig, target: Target, loadFor: LoadMaker): Promise<void> {
  const compiles = ['sluice', 'earlier', 'relay'].includes(target.proxy);
  const send = async (): Promise<Sample> =>
    measure(rig, target, 0, await loadFor(target.caseName, compiles ? options.warmUp : 1));
  const { requests } = await send();
  if (compiles && requests < warmRequests) await send();
}

async function runRounds(rig: Rig, targets: Target[], loadFor: LoadMaker): Promise<Sample[]> {
  if (targets.length === 0) return [];
  console.error('Warming up.');
  for (const target of targets) await warmUp(rig, target, loadFor);
  const samples: Sample[] = [];
  for (let round = 1; round <= options.rounds; round++) {
    console.error(`Round ${round} of ${options.rounds}.`);
    for (const [caseName, rivals] of Map.groupBy(targets, (target) => target.caseName)) {
      const load = await loadFor(caseName, options.seconds);
      const leadIn = await loadFor(caseName, leadInSeconds);
      for (const target of inTurn(rivals, round)) {
        // A large body can take longer than the lead-in to validate.
        if (cases[caseName]!.bodyBytes === undefined) await measure(rig, target, 0, leadIn);
        samples.push(await measure(rig, target, round, load));
      }
    }
  }
  return samples;
}

async function runBenchmark(rig: Rig): Promise<Results> {
  const { rounds, seconds } = options;
  const issuer = await createIssuer();
  const loadFor = loadMaker(rig, issuer);
  const shared = { backend: await startBackend(rig), jwks: issuer.jwks, earlier: options.earlier };
  const targets = await startTargets(rig, issuer, shared);
  const samples = await runRounds(rig, targets, loadFor);
  const machine = `${cpus()[0]?.model}, ${cpus().length} cores, Node ${process.version}`;
  const results: Results = { machine, rounds, seconds, samples, latency: [], memory: [] };
  if (options.cases.includes('latency')) {
    console.error('Latency at a fixed rate.');
    results.latency = await measureLatency(rig, shared.backend, targets, results);
  }
  if (options.cases.includes('memory')) {
    console.error('Memory.');
    results.memory = await measureMemory(rig, options.proxies, shared);
  }
  for (const target of options.profile ? targets.filter(({ proxy }) => proxy === 'sluice') : [])
    console.log(`${await profile(rig, target, await loadFor(target.caseName, seconds))}\n`);
  return results;
}

async function obtainResults(): Promise<Results> {
  if (options.from) return JSON.parse(await readFile(options.from, 'utf8')) as Results;
  const rig = new Rig([...(options.profile ? profileFlags : []), resolve(options.sluice)]);
  for (const signal of ['SIGINT', 'SIGTERM']) {
    process.once(signal, () => {
      rig.close();
      process.kill(process.pid, signal);
    });
  }
  try {
    return await runBenchmark(rig);
  } finally {
    rig.close();
  }
}

await main(async () => {
  const results = await obtainResults();
  if (options.json) await writeFile(options.json, `${JSON.stringify(results, undefined, 2)}\n`);
  console.log(formatTables(results));
  if (options.plot) await writeFile(options.plot, drawPlot(results));
});
