import { readdirSync, readFileSync } from 'node:fs';
import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { firstChanges, SERVED, step } from '../../compile/testing/arbitraries.ts';
import { object, ourClass, World } from '../../compile/testing/world.ts';
import { keyOf } from '../../objects.ts';
import { referencesOf } from './references.ts';
import { NamedContents } from './named-contents.ts';

const isContent = (key) => /^(Secret|ConfigMap)\//.test(key);
const put = (...objects) => objects.map((each) => ({ key: keyOf(each), object: each }));

/** Passes changes through NamedContents as the watches would, and keeps the sum of what comes out. */
function mirror(patienceMs = 60_000) {
  const slow = new Map();
  const stored = new Map();
  const held = new Set();
  const fetched = [];
  let version = 0;
  const contents = new NamedContents({
    async fetch(listed) {
      fetched.push(keyOf(listed));
      await slow.get(keyOf(listed));
      return stored.get(keyOf(listed));
    },
    onOverdue() {},
    onLate() {},
    patienceMs: { running: patienceMs, atStart: patienceMs },
  });
  async function pass(changes) {
    const watched = changes.map(({ key, object }) => {
      if (!isContent(key) || !object) return { key, object };
      const metadata = { ...object.metadata, resourceVersion: String(++version) };
      stored.set(key, { ...object, metadata });
      return { key, object: { apiVersion: 'v1', kind: object.kind, metadata } };
    });
    const batch = await contents.complete(watched);
    for (const { key, object } of batch) if (isContent(key)) held[object ? 'add' : 'delete'](key);
    return batch;
  }
  return { contents, pass, fetched, slow, held: () => [...held].sort() };
}

test('after each batch, the compiler gives what it would with every Secret and ConfigMap', async () => {
  let [kept, spared] = [0, 0];
  const steps = fc.array(step, { minLength: 15, maxLength: 15 });
  await fc.assert(
    fc.asyncProperty(firstChanges, steps, async (first, rest) => {
      const [whole, sparing] = [new World([ourClass]), new World([ourClass])];
      const { pass, held } = mirror();
      const objects = new Map();
      for (const { changes = [] } of [{ changes: first }, { changes: SERVED }, ...rest]) {
        whole.apply(changes);
        sparing.apply(await pass(changes));
        expect(sparing.configs).toEqual(whole.configs);
        expect(sparing.reports).toEqual(whole.reports);
        for (const { key, object } of changes) objects[object ? 'set' : 'delete'](key, object);
        const named = [...objects.values()]
          .flatMap(referencesOf)
          .map(({ kind, namespace, name }) => `${kind}/${namespace}/${name}`);
        const existing = [...objects.keys()].filter(isContent);
        expect(held()).toEqual(existing.filter((key) => named.includes(key)).sort());
        kept += held().length;
        spared += existing.length - held().length;
      }
    }),
    { seed: 20_261_220, numRuns: 6 },
  );
  expect(Math.min(kept, spared)).toBeGreaterThan(20);
});

test("follows a class's parameters through their ConfigMap, even one that names itself", async () => {
  const parameters = (secret) =>
    object('ConfigMap system/class', {
      data: {
        parameters: JSON.stringify({
          redis: {
            url: 'rediss://redis.example.com',
            passwordSecretRef: { name: secret, key: 'password' },
            caCertificateRef: { name: 'class', key: 'ca.crt' },
          },
        }),
      },
    });
  const parametersRef = { group: '', kind: 'ConfigMap', namespace: 'system', name: 'class' };
  const { pass, held } = mirror();
  await pass(put(parameters('a'), object('Secret system/a'), object('Secret system/b')));
  expect(held()).toEqual([]);
  await pass(put(object('GatewayClass sluice', { spec: { parametersRef } })));
  expect(held()).toEqual(['ConfigMap/system/class', 'Secret/system/a']);
  await pass(put(parameters('b')));
  expect(held()).toEqual(['ConfigMap/system/class', 'Secret/system/b']);
  await pass(put(ourClass));
  expect(held()).toEqual([]);
});

test('fetches once for each version, and does not wait when there is nothing to fetch', async () => {
  const consumer = (name) =>
    object(`Consumer ${name}`, { spec: { apiKeys: [{ secretRef: { name: 'keys', key: name } }] } });
  const { contents, pass, fetched } = mirror();
  await pass(put(object('Secret keys'), consumer('a')));
  const changes = put(consumer('a'), consumer('b'));
  expect(contents.complete(changes)).toEqual(changes);
  await pass(put(object('Secret keys'), object('Secret other')));
  expect(fetched).toEqual(['Secret/default/keys', 'Secret/default/keys']);
});

test('finds every field of our CRDs that names a key of a Secret or a ConfigMap, with its kind', () => {
  const folder = new URL('../../../charts/sluice/files/crds/', import.meta.url);
  const expected = [];
  function fill({ properties, items, description = '' }, path) {
    if (items) return [fill(items, path)];
    if (!properties) return 'x';
    if (Object.keys(properties).sort().join() === 'key,name')
      expected.push(`${path} ${description.includes('ConfigMap') ? 'ConfigMap' : 'Secret'}`);
    return Object.fromEntries(
      Object.entries(properties).map(([name, inner]) => [name, fill(inner, `${path}.${name}`)]),
    );
  }
  const found = readdirSync(folder).flatMap((file) => {
    const [{ schema }] = parse(readFileSync(new URL(file, folder), 'utf8')).spec.versions;
    return referencesOf({ metadata: {}, spec: fill(schema.openAPIV3Schema.properties.spec, '') });
  });
  expect(expected.length).toBeGreaterThan(15);
  expect(found.filter(({ key }) => key).map(({ path, kind }) => `${path} ${kind}`)).toEqual(expected);
});

test('a free-form value that is very deep, or only looks like a reference, names nothing', () => {
  const deep = JSON.parse(`${'{"a":'.repeat(10_000)}1${'}'.repeat(10_000)}`);
  const spec = { deep, secretRef: { name: 'a', namespace: { toString: 1 } } };
  expect(referencesOf({ metadata: { name: 'a' }, spec })).toEqual([]);
});

test('a slow fetch is left behind: its last version stays, and a deletion still wins', async () => {
  const consumer = (name) =>
    object(`Consumer ${name}`, { spec: { apiKeys: [{ secretRef: { name, key: 'key' } }] } });
  const { contents, pass, slow, held } = mirror(50);
  await pass(put(object('Secret a'), consumer('a')));
  const { promise, resolve } = Promise.withResolvers();
  slow.set('Secret/default/a', promise).set('Secret/default/b', promise);
  const batch = await pass(put(object('Secret a'), object('Secret b'), consumer('b')));
  expect(batch.map(({ key, refusal }) => [key, !!refusal])).toEqual([
    ['Consumer/default/b', false],
    ['Secret/default/b', true],
  ]);
  expect(await pass([{ key: 'Secret/default/a' }])).toEqual([{ key: 'Secret/default/a' }]);
  resolve();
  await expect.poll(() => contents.behind).toBe(false);
  expect(await pass([])).toEqual([{ key: 'Secret/default/b', object: expect.anything() }]);
  expect(held()).toEqual(['Secret/default/b']);
});
