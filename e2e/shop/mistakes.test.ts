// Makes one ordinary mistake at a time in examples/shop, and reloads. ALL_MISTAKES=1 tries every one.
import { globSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { parse, parseAllDocuments } from 'yaml';
import { checkFiles } from '../../controller/sources/files/check.ts';
import { Compilation } from '../../controller/sources/files/compilation.ts';
import { guardEdits } from '../../controller/sources/files/guard-edits.ts';
import { FileSource } from '../../controller/sources/files/source.ts';
import { folderWith } from '../../controller/sources/files/testing/files.ts';
import { dryRun } from '../../cli/tools/explain/explain.ts';
import { inventoryOf } from '../../cli/tools/inventory/files.ts';
import { findWarnings } from '../../cli/tools/lint/warnings.ts';
import { ROOT } from '../testing/sluice.ts';

const CARD = '4111111111111111';
const ORDER = { sku: 'TEA-1', quantity: 1 };

// The inline OpenAPI document is parsed too, so that mistakes reach into it.
const shop = globSync(join(ROOT, 'examples/shop/*.yaml'))
  .sort()
  .flatMap((file) => parseAllDocuments(readFileSync(file, 'utf8')))
  .map((document) => document.toJS({ reviver: (key, value) => (key === 'inline' ? parse(value) : value) }))
  .filter(({ kind }) => kind !== 'Deployment' && kind !== 'Kustomization');

function textOf(objects): string {
  const inlined = (key, value) => (key === 'inline' ? JSON.stringify(value) : value);
  return objects.map((object) => `${JSON.stringify(object, inlined)}\n`).join('---\n');
}

function call(method: string, path: string, caller?: string, body?: unknown, repeat = 1) {
  const headers = [
    ['content-type', 'application/json'],
    ...(caller ? [['x-api-key', `${caller}-demo-key`]] : []),
  ];
  const text = typeof body === 'object' ? JSON.stringify(body) : body;
  return { request: { method, url: `http://shop.test:8080${path}`, headers, body: text }, repeat };
}

const REFUSED = {
  'a stranger reads orders': call('GET', '/orders'),
  'a stranger orders': call('POST', '/orders', undefined, ORDER),
  'a stranger sees the home screen': call('GET', '/mobile/home'),
  'a guessed key': call('GET', '/orders', 'guess'),
  'an order with no scope': call('POST', '/orders', 'alice', ORDER),
  'an unknown operation': call('DELETE', '/orders', 'acme'),
  'an order with no body': call('POST', '/orders', 'acme'),
  'an order that is a list': call('POST', '/orders', 'acme', []),
  'an order with no sku': call('POST', '/orders', 'acme', { quantity: 1 }),
  'an order with a bad sku': call('POST', '/orders', 'acme', { ...ORDER, sku: 'tea' }),
  'an order of none': call('POST', '/orders', 'acme', { ...ORDER, quantity: 0 }),
  'an order for another': call('POST', '/orders', 'acme', { ...ORDER, buyer: 'alice' }),
  'a huge order': call('POST', '/orders', 'acme', JSON.stringify(ORDER) + ' '.repeat(20_000)),
  'too many reads': call('GET', '/orders', 'alice', undefined, 11),
  'too many home screens': call('GET', '/mobile/home', 'alice', undefined, 11),
};

async function admitted(snapshot): Promise<string[]> {
  const inventory = inventoryOf(snapshot, Compilation.offline(snapshot));
  const body = JSON.stringify({ name: 'a', region: 'eu', card: CARD, orders: [{ card: CARD }] });
  const backendReply = { headers: { 'content-type': 'application/json' }, body };
  const last = async ({ request, repeat }) =>
    (await dryRun(inventory, request, { repeat, backendReply })).runs.at(-1);
  const names = [];
  for (const [name, each] of Object.entries(REFUSED)) {
    const run = await last(each);
    if (run && run.deliveries.length > 0) names.push(name);
  }
  for (const path of ['/orders', '/mobile/home']) {
    const run = await last(call('GET', path, 'alice'));
    if (Buffer.concat(run?.replyChunks ?? []).includes(CARD)) names.push(`a card on ${path}`);
  }
  return names;
}

/** Doubles the last letter of each word in turn. In a name, that is a rename. */
function typos(text: string): string[] {
  return Array.from(
    text.matchAll(/[a-z](?![a-z])/gi),
    ({ index }) => text.slice(0, index + 1) + text.slice(index),
  );
}

/** Every version of `value` with one field or item dropped, or one key or text misspelt. */
function* slips(value, at: string): Generator<[string, unknown]> {
  if (typeof value === 'string') for (const typo of typos(value)) yield [`${at} is ${typo}`, typo];
  if (typeof value !== 'object' || value === null) return;
  const entries = Object.entries(value);
  for (const [index, [key, inner]] of entries.entries()) {
    const having = (...put) => {
      const edited = entries.toSpliced(index, 1, ...put);
      return Array.isArray(value) ? edited.map(([, item]) => item) : Object.fromEntries(edited);
    };
    yield [`${at}.${key} is dropped`, having()];
    for (const typo of typos(key)) yield [`${at}.${key} is spelt ${typo}`, having([typo, inner])];
    for (const [name, slip] of slips(inner, `${at}.${key}`)) yield [name, having([key, slip])];
  }
}

const mistakes = shop.flatMap((object, index) =>
  Array.from(slips(object, `${object.kind}/${object.metadata.name}`), ([name, slip]) => ({
    name,
    index,
    slip,
  })),
);

/**
 * These leave a valid guard that plainly asks for less, which is also how one is loosened on purpose. Nothing
 * in the files is wrong, so it is enough that the reload names the field. Nobody can tell that no reply has
 * the field that a mask names.
 */
const LOOSENS_A_GUARD = /^\w+Policy\/\w+\.spec\.(?!target).*( is dropped$|\.mask\.\d+\.path is )/;

/** What the mistake lets in at a reload, and what is said of it. A reload that is refused changes nothing. */
async function outcomeOf({ name, index, slip }) {
  const folder = folderWith({ 'shop.yaml': textOf(shop) });
  const source = new FileSource([folder]);
  const before = await source.load();
  writeFileSync(join(folder, 'shop.yaml'), textOf(shop.with(index, slip)));
  const { snapshot, changes } = await source.load();
  const opened = changes.length > 0 ? await admitted(snapshot) : [];
  if (opened.length === 0) return { opened, said: [] };
  const { problems, warnings } = await checkFiles([folder], findWarnings);
  const edits = LOOSENS_A_GUARD.test(name) ? guardEdits(before.snapshot, snapshot) : [];
  return { opened, said: [...[...problems, ...warnings].map(({ message }) => message), ...edits] };
}

const named = (pattern: RegExp) => mistakes.find(({ name }) => pattern.test(name));

test('the shop as written refuses them all, and gives no warning', async () => {
  const folder = folderWith({ 'shop.yaml': textOf(shop) });
  expect(await admitted((await new FileSource([folder]).load()).snapshot)).toEqual([]);
  expect(await checkFiles([folder], findWarnings)).toMatchObject({ problems: [], warnings: [] });
});

test.each([
  [/customers.spec.authentication is dropped/, 'a stranger reads orders', 'no AuthPolicy authenticates'],
  [/customers.spec.authorization.0 is dropped/, 'an order with no scope', 'drops spec.authorization[0]'],
  [/when is request.method == 'POSTT'/, 'an order with no scope', 'did you mean "POST"?'],
  [/plans.spec.limits.0 is dropped/, 'too many reads', 'drops spec.limits[0]'],
  [/path is \*\*.cardd/, 'a card on /orders', 'changes spec.response.json.mask[0].path'],
  [/minimum is spelt/, 'an order of none', 'did you mean minimum?'],
  [/requestBody is spelt/, 'an order with no body', 'did you mean requestBody?'],
])('%s lets in %s, and is reported', async (pattern, request, report) => {
  const { opened, said } = await outcomeOf(named(pattern));
  expect(opened).toContain(request);
  expect(said.join('\n')).toContain(report);
});

test.each([
  /HTTPRoute\/orders.spec.rules.0.filters is dropped/,
  /HTTPRoute\/mobile.spec.rules.0.filters.2 is dropped/,
])('%s lets nothing in', async (pattern) => {
  expect((await outcomeOf(named(pattern))).opened).toEqual([]);
});

test(
  'no mistake lets a refused request in unless check or the reload says so',
  { timeout: 480_000 },
  async () => {
    // Most mistakes are in the Services, or are unknown fields, so half of the sample comes from the rest.
    const risky = mistakes.filter(
      ({ name }) => /^\w+(Policy|Route)\//.test(name) && !name.includes('is spelt'),
    );
    const sample = [mistakes, risky].flatMap((some) =>
      fc.sample(fc.constantFrom(...some), { seed: 1, numRuns: 20 }),
    );
    const silent = [];
    for (const mistake of process.env.ALL_MISTAKES ? mistakes : sample) {
      const { opened, said } = await outcomeOf(mistake);
      if (opened.length > 0 && said.length === 0) silent.push(`${mistake.name}: ${opened.join(', ')}`);
    }
    expect(silent).toEqual([]);
  },
);
