import { expect, test } from 'vitest';
import { gateway, object, ourClass, route, target, World } from '../testing/world.ts';

const ON_GATEWAY = target('Gateway', 'edge');
const ON_ROUTE = target('HTTPRoute', 'shop');

function cachePolicy(name, day, targetRefs, spec = {}) {
  const metadata = { creationTimestamp: `2026-01-0${day}T00:00:00Z` };
  return object(`CachePolicy ${name}`, { metadata, spec: { targetRefs, ...spec } });
}

function compile(policies, filters = []) {
  const shop = route('HTTPRoute shop', { rules: [{ name: 'read', filters }, { name: 'write' }] });
  const world = new World([ourClass, gateway(), shop, ...policies]);
  const status = (name) => world.reports.get(`CachePolicy/default/${name}`).status;
  return {
    world,
    winners: () =>
      world
        .resource('httpRoute:HTTPRoute/default/shop')
        .attachments[0].policies.map((ids) => ids.map((id) => id.split('/')[2]).join()),
    ready: (name) => status(name).conditions[0],
    accepted: (name) => status(name).ancestors[0].conditions[0],
  };
}

test('the most specific policy wins, however young, and the loser says to whom', () => {
  const { winners, ready, accepted } = compile([
    cachePolicy('wide', 1, [ON_GATEWAY]),
    cachePolicy('route', 2, [ON_ROUTE]),
    cachePolicy('rule', 3, [target('HTTPRoute', 'shop', 'read')]),
  ]);
  expect(winners()).toEqual(['rule', 'route']);
  expect(accepted('route').message).toMatch(/On some of its rules it gives way to .*rule/);
  expect(accepted('wide').message).toContain('On all of its rules it gives way');
  expect(ready('wide').status).toBe('True');
});

test('of two as specific the oldest wins, and the other is Conflicted until it goes', () => {
  const old = cachePolicy('old', 1, [ON_ROUTE]);
  const { world, winners, ready, accepted } = compile([cachePolicy('new', 2, [ON_ROUTE]), old]);
  expect(winners()).toEqual(['old', 'old']);
  for (const condition of [ready('new'), accepted('new')])
    expect(condition).toMatchObject({
      status: 'False',
      reason: 'Conflicted',
      message: expect.stringMatching(/CachePolicy \S*old/),
    });
  world.remove(old);
  expect([winners(), ready('new').status]).toEqual([['new', 'new'], 'True']);
});

test("a rule's filters compete by age, not by their order", () => {
  const filters = ['new', 'old'].map((name) => ({
    type: 'ExtensionRef',
    extensionRef: { group: 'gateway.sluice.dev', kind: 'CachePolicy', name },
  }));
  expect(compile([cachePolicy('old', 1), cachePolicy('new', 2)], filters).winners()).toEqual(['old', '']);
});

test.each([
  [{ varyBy: ['identity.'] }, 'spec.varyBy[0]'],
  [{ defaultTTL: '366d' }, 'spec.defaultTTL'],
  [{ maxEntrySize: '1Gi' }, 'spec.maxEntrySize'],
])('a winner broken by %j closes its rules, and lets no weaker policy through', (spec, field) => {
  const { world, winners, ready } = compile([
    cachePolicy('wide', 1, [ON_GATEWAY]),
    cachePolicy('broken', 2, [ON_ROUTE], spec),
  ]);
  expect(winners()).toEqual(['broken', 'broken']);
  expect(world.resource('policy:CachePolicy/default/broken').kind).toBe('Broken');
  expect(ready('broken')).toMatchObject({ reason: 'Invalid', message: expect.stringContaining(field) });
});

test('a broken loser closes nothing', () => {
  const policies = [
    cachePolicy('broken', 1, [ON_GATEWAY], { defaultTTL: '366d' }),
    cachePolicy('route', 2, [ON_ROUTE]),
  ];
  expect(compile(policies).winners()).toEqual(['route', 'route']);
});
