// The process that runs the inputs. Whatever ends it early is a finding against the input in `currentFile`.
import { mkdirSync, openSync, readdirSync, readFileSync, writeFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { digest } from '../../tools/cache.ts';
import { bytesOf, loadTarget } from '../target.ts';
import type { Progress, SearchOptions } from './campaign.ts';
import { Coverage } from './coverage.ts';
import { Mutator } from './mutator.ts';
import { Random } from './random.ts';

const REPORT_MS = 500;

const options = JSON.parse(process.argv[2]!) as SearchOptions;
const coverage = new Coverage(
  options.covers.map((path) => new URL(`../../../${path}`, import.meta.url).href),
);
const target = await loadTarget(options.name);
const current = openSync(options.currentFile, 'w');
const corpus = target.seeds.map((seed) => bytesOf(seed).toString('latin1'));
/** Mutations of these are the likeliest to get past the first checks. */
const accepted: string[] = [];
const random = new Random(options.seed);
const mutator = new Mutator(random, target.dictionary, corpus);
const progress: Progress = { inputs: 0, accepted: 0, cpuSeconds: 0, atStart: 0, reached: 0, branches: 0 };
let reportedAt = 0;

async function report(): Promise<void> {
  const { user, system } = process.cpuUsage();
  const { reached, branches } = coverage;
  await new Promise((sent) =>
    process.send!({ ...progress, reached, branches, cpuSeconds: (user + system) / 1e6 }, sent),
  );
  await nextTurn();
  reportedAt = performance.now();
}

/** True if the input is worth keeping. */
async function attempt(text: string): Promise<boolean> {
  writeSync(current, `${text.length}\n${text}`, 0, 'latin1');
  const verdict = await target.run(bytesOf(text));
  const keep = coverage.collect() && (progress.atStart === 0 || !options.blind);
  progress.inputs++;
  if (verdict === 'accepted') progress.accepted++;
  if (verdict === 'accepted' && keep) accepted.push(text);
  if (performance.now() - reportedAt > REPORT_MS) await report();
  return keep;
}

function nextInput(): string {
  const pool = accepted.length > 0 && random.below(2) === 0 ? accepted : corpus;
  // The shorter of two, as short inputs run faster and make clearer findings.
  const [a, b] = [random.pick(pool), random.pick(pool)];
  let text = a.length < b.length ? a : b;
  for (let changes = random.pick([1, 1, 2, 4]); changes > 0; changes--)
    text = (target.mutate?.(text, mutator) ?? mutator.mutate(text)).slice(0, target.maxBytes);
  return text;
}

const folder = options.corpus && join(options.corpus, options.name);
if (folder) {
  mkdirSync(folder, { recursive: true });
  for (const file of readdirSync(folder).toSorted()) corpus.push(readFileSync(join(folder, file), 'latin1'));
}
for (const text of corpus) await attempt(text);
if (coverage.reached === 0) throw new Error('The seeds reach none of the code that the target covers.');
progress.atStart = coverage.reached;

for (const deadline = performance.now() + options.seconds * 1000; performance.now() < deadline;) {
  const text = nextInput();
  if (!(await attempt(text))) continue;
  corpus.push(text);
  if (folder) writeFileSync(join(folder, digest(text)), text, 'latin1');
}
await report();
process.exit();
