import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Compilation } from './compilation.ts';
import { formatProblem } from './problem.ts';
import { changesBetween } from './snapshot.ts';
import { FileSource } from './source.ts';
import { folderWith } from './testing/files.ts';

const group = 'gateway.networking.k8s.io';
const object = (apiVersion, kind, metadata, spec) => ({ apiVersion, kind, metadata, spec });
const gateway = (name = 'edge', listener = 'http', more = []) =>
  object(
    `${group}/v1`,
    'Gateway',
    { name },
    {
      gatewayClassName: 'sluice',
      listeners: [
        { name: listener, port: 8080, protocol: 'HTTP', allowedRoutes: { namespaces: { from: 'All' } } },
        ...more,
      ],
    },
  );
const services = ['default', 'other'].flatMap((namespace) =>
  ['app', 'site'].map((name) => object('v1', 'Service', { name, namespace }, { ports: [{ port: 80 }] })),
);
function route(name, { path = '/orders', to = 'app', parent = 'edge', rule = 'all', ...rest } = {}) {
  const { filter, hostnames, match, ...metadata } = rest;
  const extensionRef = { group: 'gateway.sluice.dev', kind: 'AuthPolicy', name: filter };
  return object(
    `${group}/v1`,
    'HTTPRoute',
    { name, ...metadata },
    {
      parentRefs: [{ name: parent, namespace: 'default' }],
      hostnames,
      rules: [
        {
          name: rule,
          matches: [{ path: { value: path }, ...match }],
          filters: filter && [{ type: 'ExtensionRef', extensionRef }],
          backendRefs: [{ name: to, port: 80 }],
        },
      ],
    },
  );
}
const on = (kind, name, sectionName?) => ({ targetRefs: [{ group, kind, name, sectionName }] });
const auth = (spec, metadata = {}) =>
  object(
    'gateway.sluice.dev/v1alpha1',
    'AuthPolicy',
    { name: 'guard', ...metadata },
    {
      authentication: [{ name: 'keys', apiKey: { consumerSelector: {} } }],
      ...spec,
    },
  );

const edge = gateway();
const orders = route('orders');
const guard = auth(on('HTTPRoute', 'orders'));
const labels = { api: 'orders' };
const selecting = auth({ targetSelectors: [{ kind: 'HTTPRoute', matchLabels: labels }] });
const sibling = route('sibling', { path: '/sibling', labels });
const filtered = route('orders', { filter: 'guard' });
const fallback = auth({ ...on('Gateway', 'edge'), inheritance: 'Default' }, { name: 'fallback' });
const cache = object(
  'gateway.sluice.dev/v1alpha1',
  'CachePolicy',
  { name: 'c' },
  { ...on('HTTPRoute', 'orders'), defaultTTL: '1s' },
);
const regex = { match: { path: { type: 'RegularExpression', value: '/orders/[0-9]+' } } };

/** Loads each version in turn, and gives what each refusal said. */
async function refusals(versions) {
  const folder = folderWith({});
  const source = new FileSource([folder]);
  const said = [];
  for (const objects of versions) {
    writeFileSync(
      join(folder, 'a.json'),
      `${JSON.stringify([...services, ...objects])}${'\n'.repeat(said.length + 1)}`,
    );
    const { snapshot } = await source.load();
    said.push(snapshot.safe ? '' : snapshot.problems.map(formatProblem).join('\n'));
    expect(snapshot.invalid.size).toBe(0);
  }
  return said;
}

test.each([
  ['a renamed route', [edge, orders, guard], [edge, route('new'), guard]],
  ['a renamed route with a new backend', [edge, orders, guard], [edge, route('new', { to: 'site' }), guard]],
  ['a renamed route with a wider path', [edge, orders, guard], [edge, route('new', { path: '/' }), guard]],
  [
    'a renamed route with a pattern',
    [edge, route('orders', regex), guard],
    [edge, route('new', regex), guard],
  ],
  [
    'a renamed rule',
    ...['all', 'new'].map((rule) => [
      edge,
      route('orders', { rule }),
      auth(on('HTTPRoute', 'orders', 'all')),
    ]),
  ],
  [
    'a renamed listener',
    ...['http', 'new'].map((name) => [gateway('edge', name), orders, auth(on('Gateway', 'edge', 'http'))]),
  ],
  [
    'a renamed Gateway',
    ...['edge', 'new'].map((parent) => [
      gateway(parent),
      route('orders', { parent }),
      auth(on('Gateway', 'edge')),
    ]),
  ],
  [
    'a lost label',
    [edge, route('orders', { labels }), sibling, selecting],
    [edge, orders, sibling, selecting],
  ],
  [
    'a route in another namespace',
    [edge, orders, guard],
    [edge, route('orders', { namespace: 'other' }), guard],
  ],
  [
    'a policy in another namespace',
    [edge, orders, guard],
    [edge, orders, auth(guard.spec, { namespace: 'other' })],
  ],
  ['a misspelt target', [edge, orders, guard], [edge, orders, auth(on('HTTPRoute', 'ordres'))]],
  ['a dropped filter', [edge, filtered, auth({})], [edge, orders, auth({})]],
  ['a misspelt filter', [edge, filtered, auth({})], [edge, route('orders', { filter: 'gaurd' }), auth({})]],
  [
    'a rename that leaves only a Default policy',
    [edge, orders, guard, fallback],
    [edge, route('new'), guard, fallback],
  ],
  ['a copy that wins', [edge, orders, guard], [edge, orders, route('copy'), guard]],
  [
    'a copy for one host',
    [edge, orders, guard],
    [edge, orders, route('z', { path: '/', hostnames: ['a.example.com'] }), guard],
  ],
  [
    'a copy for one method',
    [edge, orders, guard],
    [edge, orders, route('z', { match: { method: 'DELETE' } }), guard],
  ],
  [
    'adding, then deleting',
    [edge, orders, guard],
    [edge, orders, route('z'), guard],
    [edge, route('z'), guard],
  ],
  [
    'deleting, then adding',
    [edge, orders, guard],
    [edge, guard],
    [edge, sibling, guard],
    [edge, route('z'), guard],
  ],
  [
    'a fall to an open route with the same backend',
    [edge, orders, route('z', { path: '/' }), guard],
    [edge, route('z', { path: '/' }), guard],
  ],
])('%s is refused, and going back is taken', async (_, ...versions) => {
  const said = await refusals([...versions, versions[0]]);
  expect(said.splice(-2, 1)[0]).toMatch(
    /AuthPolicy default\/guard guarded .* of HTTPRoute .*ExtensionRef.*\(Unguarded\)/,
  );
  expect(said.join('')).toBe('');
});

const hosted = gateway('edge', 'http', [
  { name: 'own', port: 8080, protocol: 'HTTP', hostname: 'a.example.com' },
]);
const onListener = (each, sectionName) => ({
  ...each,
  spec: { ...each.spec, parentRefs: [{ name: 'edge', sectionName }] },
});
const elsewhere = onListener(route('z', { path: '/' }), 'http');

test.each([
  ['deleting a route', [edge, orders, guard], [edge, guard]],
  [
    'a fall to another backend',
    ...[[orders], []].map((some) => [edge, ...some, route('z', { path: '/', to: 'site' }), guard]),
  ],
  [
    'deleting the last route of a listener',
    [hosted, onListener(orders, 'own'), elsewhere, guard],
    [hosted, elsewhere, guard],
  ],
  ['deleting the policy', [edge, orders, guard], [edge, orders]],
  ['renaming both', [edge, orders, guard], [edge, route('new'), auth(on('HTTPRoute', 'new'))]],
  [
    'renaming the policy',
    [edge, filtered, auth({})],
    [edge, route('orders', { filter: 'new' }), auth({}, { name: 'new' })],
  ],
  [
    'renaming a route with a filter',
    [edge, filtered, auth({})],
    [edge, route('new', { filter: 'guard' }), auth({})],
  ],
  [
    'aiming the policy elsewhere',
    [edge, orders, sibling, guard],
    [edge, orders, sibling, auth(on('HTTPRoute', 'sibling'))],
  ],
  [
    'dropping a filter with a note on the policy',
    [edge, filtered, auth({})],
    [edge, orders, auth({}, { annotations: { why: 'public' } })],
  ],
  [
    'naming another policy',
    ...['guard', 'b'].map((filter) => [edge, route('orders', { filter }), auth({}), auth({}, { name: 'b' })]),
  ],
  ['overriding a Default policy', [edge, orders, fallback], [edge, orders, fallback, guard]],
  ['a wider open route', [edge, orders, guard], [edge, orders, route('a', { path: '/' }), guard]],
  [
    'an open route beside it',
    [edge, orders, guard],
    [edge, orders, route('a', { path: '/orders-help' }), guard],
  ],
  ['losing a cache', [edge, orders, cache], [edge, route('new'), cache]],
  [
    'reusing a path once its policy is gone',
    [edge, orders, guard],
    [edge, guard],
    [edge, cache],
    [edge, route('z'), cache],
  ],
])('%s is taken', async (_, ...versions) => {
  expect((await refusals(versions)).join('')).toBe('');
});

test.each([
  ['has a good version', [guard], false],
  ['has none', [], true],
])('an invalid policy that %s says truly whether its targets close', async (_, before, closes) => {
  const text = (...objects) => objects.map((each) => JSON.stringify(each)).join('\n---\n');
  const folder = folderWith({ 'a.yaml': text(edge, orders, ...services, ...before) });
  const source = new FileSource([folder]);
  await source.load();
  const invalid = auth({ ...on('HTTPRoute', 'orders'), when: 'request.nope' });
  writeFileSync(join(folder, 'a.yaml'), text(edge, orders, ...services, invalid));
  const { snapshot } = await source.load();
  const compilation = new Compilation();
  compilation.apply(changesBetween(undefined, snapshot));
  const said = [...snapshot.problems, ...compilation.problems(snapshot)].map(formatProblem).join();
  expect(said).toContain('spec.when');
  expect(said.includes('answer 500')).toBe(closes);
});
