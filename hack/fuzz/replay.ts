// Runs saved inputs, or else the seeds, through one target.
import { readFileSync } from 'node:fs';
import { bytesOf, loadTarget } from './target.ts';

const [name = '', ...files] = process.argv.slice(2);
const target = await loadTarget(name);
const inputs = files.length > 0 ? files.map((file) => readFileSync(file)) : target.seeds.map(bytesOf);
for (const input of inputs) {
  try {
    console.log(await target.run(input));
  } catch (error) {
    console.error(`Input: ${JSON.stringify(input.toString('latin1'))}`);
    throw error;
  }
}
// A target may keep servers and timers for its next input.
process.stdout.write('', () => process.exit());
