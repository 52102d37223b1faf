import { expect, test } from 'vitest';
import { gateway, object, ourClass, rateLimit, route, service, target, World } from '../testing/world.ts';

const ORDERS = { kind: 'HTTPRoute', matchLabels: { api: 'orders' } };
const labelled = (each, labels) => ({ ...each, metadata: { ...each.metadata, labels } });
const shop = (name, labels) =>
  labelled(route(`HTTPRoute ${name}`, { rules: [{ backendRefs: [{ name: 'web', port: 80 }] }] }), labels);
const build = (...objects) => new World([ourClass, gateway(), service('web'), ...objects]);
const inForce = (world, name) =>
  world.resource(`httpRoute:HTTPRoute/default/${name}`).attachments[0].policies[0];
const faults = (world, key) =>
  world.reports.get(key).problems.map(({ reason, field }) => `${reason} ${field}`);
const OWN = 'RateLimitPolicy/default/own';

test('a selector follows labels, and reports when it selects nothing', () => {
  const world = build(
    shop('a', { api: 'orders' }),
    shop('b'),
    rateLimit('own', { targetSelectors: [ORDERS] }),
  );
  expect([inForce(world, 'a'), inForce(world, 'b'), faults(world, OWN)]).toEqual([[OWN], [], []]);
  world.put(shop('a'));
  expect(faults(world, OWN)).toEqual(['TargetNotFound spec.targetSelectors[0]']);
  expect(world.reports.get(OWN).status.ancestors[0].conditions[0].reason).toBe('TargetNotFound');
  world.put(shop('b', { api: 'orders' }));
  expect([inForce(world, 'a'), inForce(world, 'b'), faults(world, OWN)]).toEqual([[], [OWN], []]);
});

test('a selector stays in its own namespace', () => {
  const world = build(shop('a', { api: 'orders' }), rateLimit('other/own', { targetSelectors: [ORDERS] }));
  expect(inForce(world, 'a')).toEqual([]);
});

test('a selected object ranks as a named one, and counts once if it is both', () => {
  const world = build(
    shop('a', { api: 'orders' }),
    rateLimit('wide', { targetSelectors: [{ kind: 'Gateway' }], inheritance: 'Default' }),
  );
  expect(inForce(world, 'a')).toEqual(['RateLimitPolicy/default/wide']);
  world.put(rateLimit('own', { targetSelectors: [ORDERS, ORDERS], targetRefs: [target('HTTPRoute', 'a')] }));
  expect(inForce(world, 'a')).toEqual([OWN]);
});

test.each([
  { targetSelector: ORDERS },
  { targetSelectors: [{ kind: 'httproute', matchExpressions: [{ key: 'api', operator: 'in' }] }] },
])('a selector that is miswritten closes what it was meant for: %j', (spec) => {
  const world = build(shop('a', { api: 'orders' }), rateLimit('own', spec));
  expect([inForce(world, 'a'), world.resource(`policy:${OWN}`).kind]).toEqual([[OWN], 'Broken']);
});

test('a BackendPolicy selects Services', () => {
  const key = 'BackendPolicy/default/own';
  const spec = { targetSelectors: [{ kind: 'Service', matchLabels: { tier: 'web' } }] };
  const world = build(shop('a'), object('BackendPolicy own', { spec }));
  const governor = () => world.resource('backend:default/web:80').policy?.id;
  expect([governor(), faults(world, key)]).toEqual([undefined, ['TargetNotFound spec.targetSelectors[0]']]);
  world.put(labelled(service('web'), { tier: 'web' }));
  expect([governor(), faults(world, key)]).toEqual([key, []]);
  expect(world.reports.get(key).status.ancestors[0].ancestorRef.name).toBe('edge');
});
