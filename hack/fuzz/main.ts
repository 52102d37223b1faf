import { randomInt } from 'node:crypto';
import { relative } from 'node:path';
import { Command, InvalidArgumentError } from 'commander';
import { main } from '../tools/process.ts';
import { campaign, type CampaignOptions, type Progress } from './engine/campaign.ts';
import { TARGET_NAMES } from './target.ts';

function positive(text: string): number {
  if (!/^[1-9]\d{0,8}$/.test(text))
    throw new InvalidArgumentError('Give a whole number from 1 to 999999999.');
  return Number(text);
}

function summary({ inputs, accepted, cpuSeconds, atStart, reached, branches }: Progress): string {
  const work = `${inputs} inputs, ${accepted} accepted, ${cpuSeconds.toFixed(0)} s of CPU`;
  return `${work}; branches ${atStart || reached} -> ${reached} of ${branches}`;
}

const command = new Command('hack/fuzz/main.ts')
  .argument('[targets...]', `any of ${TARGET_NAMES.join(', ')} (default: all)`)
  .option('--seconds <n>', 'how long each target runs', positive, 30)
  .option('--seed <n>', 'the seed of the mutations', positive, randomInt(1, 1e9))
  .option('--corpus <folder>', 'keep the inputs that reach new code, and start from those already there')
  .option('--blind', 'mutate only the starting inputs, to show what guidance adds')
  .parse();

await main(async () => {
  const options = command.opts<CampaignOptions>();
  console.log(`Seed ${options.seed}, ${options.seconds} s for each target`);
  for (const name of command.args.length > 0 ? command.args : TARGET_NAMES) {
    const { progress, failure, savedAs } = await campaign(name, options);
    console.log(
      `${name}: ${failure === undefined ? 'nothing found' : 'FAILED'}${progress ? `; ${summary(progress)}` : ''}`,
    );
    if (failure === undefined) continue;
    process.exitCode = 1;
    console.log(failure);
    if (savedAs)
      console.log(`Repeat it with: hack/node hack/fuzz/replay.ts ${name} ${relative('.', savedAs)}\n`);
  }
  // Loading a target may have started servers and timers.
  process.stdout.write('', () => process.exit());
});
