import { readFile } from 'node:fs/promises';
import { parseArgs } from 'node:util';
import { upgradeFromTwoToThree } from '@scalar/openapi-upgrader/2.0-to-3.0';
import { Random } from '../soak/random.ts';
import { main } from '../tools/process.ts';
import { chooseDescriptions, type Entry } from './corpus.ts';
import { replay } from './gateway.ts';
import { Judge, listOf, type Members } from './judge.ts';
import { type Disagreement, reasonFor } from './reasons.ts';
import { type Operation, operationsOf, requestsFor } from './requests.ts';

const GOAL = 0.99;

const { values: flags } = parseArgs({
  options: {
    seed: { type: 'string', default: '1' },
    publishers: { type: 'string', default: '300' },
    operations: { type: 'string', default: '50' },
    only: { type: 'string', default: '' },
    verbose: { type: 'boolean', default: false },
  },
});

const totals = { descriptions: 0, operations: 0, unbuilt: 0, valid: 0, invalid: 0 };
const disagreements: Disagreement[] = [];

const shapeOf = ({ method, path }: Operation): string =>
  method + path.replace(/\{?[?#].*/, '').replaceAll(/\{.*?\}/g, '{}');

/** Only the generator sees this form. The upgrader loses a body that is behind a `$ref`, so none is left there. */
function upgraded(swagger: Members): Members {
  const judge = new Judge(swagger);
  for (const { definition } of operationsOf(judge)) {
    definition.parameters = listOf(definition.parameters).map((each) => structuredClone(judge.follow(each)));
  }
  return upgradeFromTwoToThree(swagger) as Members;
}

async function tryDescription({ name, file }: Entry): Promise<void> {
  const bytes = await readFile(file);
  const document = JSON.parse(bytes.toString()) as Members;
  const judge = new Judge(document.swagger ? upgraded(document) : document);
  const random = new Random(`${flags.seed} ${name}`);
  const all = operationsOf(judge);
  const shapes = Map.groupBy(all, shapeOf);
  const cases = random
    .shuffle(all)
    .slice(0, Number(flags.operations))
    .flatMap((operation) => {
      let requests: ReturnType<typeof requestsFor> = [];
      try {
        requests = requestsFor(
          judge,
          operation,
          shapes.get(shapeOf(operation))!.filter((each) => each !== operation),
          random,
        );
      } catch (error) {
        if (flags.verbose)
          console.log(`${name} ${operation.path}: no request: ${String(error).slice(0, 200)}`);
      }
      totals[requests.length > 0 ? 'operations' : 'unbuilt']++;
      return requests;
    });
  if (cases.length === 0) return;
  totals.descriptions++;
  for (const [index, reply] of (await replay(bytes, cases)).entries()) {
    const request = cases[index]!;
    totals[request.valid ? 'valid' : 'invalid']++;
    if (request.valid !== (reply.text === ''))
      disagreements.push({ ...request, ...reply, description: name });
  }
}

function show({ description, method, target, change, status, text, headers, body }: Disagreement): string {
  const errors = text.replace(/\{.*?"errors":/s, '').slice(0, 300);
  const line = `    ${description}: ${method} ${target.slice(0, 100)} ${change ? `with ${change} ` : ''}gets ${status} ${errors}`;
  return flags.verbose ? `${line}\n      ${JSON.stringify({ target, headers, body }).slice(0, 1000)}` : line;
}

/** Prints the share that went as Ajv says, and the rest by reason. */
function report(valid: boolean): boolean {
  const wrong = disagreements.filter((each) => each.valid === valid);
  const total = valid ? totals.valid : totals.invalid;
  const share = 1 - wrong.length / total;
  console.log(
    `${total - wrong.length} of ${total} ${valid ? 'valid requests pass' : 'invalid requests are refused'} (${(share * 100).toFixed(2)}%)`,
  );
  const byReason = Map.groupBy(wrong, reasonFor);
  for (const [reason, found] of byReason) {
    console.log(`  ${found.length}: ${reason ?? 'NOT EXPLAINED'}`);
    for (const each of reason && !flags.verbose ? found.slice(0, 1) : found) console.log(show(each));
  }
  return share >= GOAL && !byReason.has(undefined);
}

await main(async () => {
  // The sampler warns of odd schemas even when told to be quiet.
  console.warn = () => {};
  const only = new RegExp(flags.only);
  for (const entry of await chooseDescriptions(flags.seed, Number(flags.publishers))) {
    if (!only.test(entry.name)) continue;
    await tryDescription(entry).catch((error: Error) => {
      throw new Error(`${entry.name}: ${error.message}`);
    });
  }
  console.log(
    `${totals.descriptions} descriptions and ${totals.operations} operations. For ${totals.unbuilt} more, no valid request could be built.`,
  );
  if ([report(true), report(false)].includes(false))
    throw new Error(`Each share must be ${GOAL * 100}% or more, with the rest explained.`);
});
