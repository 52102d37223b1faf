import { expect, test } from 'vitest';
import { gateway, object, ourClass, route, service, target, World } from '../../compile/testing/world.ts';

const KEY = 'Canary/default/orders';
const rule = (name) => ({
  name,
  matches: [{ path: { value: `/${name}` } }],
  backendRefs: [{ name: 'v1', port: 80 }],
});
const BASE = [
  ourClass,
  gateway(),
  service('v1'),
  service('v2'),
  route('HTTPRoute orders', { rules: [rule('read'), rule('write')] }),
];

function canary(spec = {}, { name = 'orders', ...rest } = {}) {
  const usual = {
    targetRef: target('HTTPRoute', 'orders'),
    backendRef: { name: 'v2', port: 80 },
    steps: [10, 50, 100],
  };
  return object(`Canary ${name}`, { spec: { ...usual, ...spec }, ...rest });
}

const splits = (world) =>
  world.resource('httpRoute:HTTPRoute/default/orders').rules.map((each) => each.canary);
const weight = (world) => splits(world)[0]?.weight;
const ready = (world, key = KEY) => world.reports.get(key).status.conditions[0];

function progress(world, fields) {
  const usual = {
    sequence: 1,
    revision: '',
    phase: 'Progressing',
    step: 1,
    weight: 10,
    stepStartedAt: '',
    reason: 'x',
    message: '',
  };
  return { release: splits(world)[0].release, ...usual, ...fields };
}

test('a new canary starts at its first step, or at 0 if paused, and brings its backend', () => {
  const world = new World([...BASE, canary()]);
  expect(splits(world)).toMatchObject([{ weight: 10, backend: 'default/v2:80' }, { weight: 10 }]);
  expect(world.resource('backend:default/v2:80')).toBeDefined();
  world.put(canary({ paused: true }));
  expect(weight(world)).toBe(0);
});

test('traffic moves forward only once the status has the step, and back at once', () => {
  const world = new World([...BASE, canary()]);
  const [first, second] = [progress(world), progress(world, { sequence: 2, weight: 50 })];
  world.put(canary({}, { status: first }));
  world.setProgress(KEY, second);
  expect([weight(world), world.reports.get(KEY).status.weight]).toEqual([10, 50]);
  expect(world.put(canary({}, { status: second })).emitted).toEqual(['httpRoute:HTTPRoute/default/orders']);
  expect(weight(world)).toBe(50);
  world.setProgress(KEY, { ...second, sequence: 3, phase: 'RolledBack', weight: 0 });
  expect(weight(world)).toBeUndefined();
  expect(ready(world)).toMatchObject({ status: 'False', reason: 'RolledBack' });
});

test('a rollback in the status outlives a stale decision, edits and a passing fault, but not a new revision', () => {
  const world = new World([...BASE, canary()]);
  const status = progress(world, { sequence: 2, phase: 'RolledBack', weight: 0 });
  world.setProgress(KEY, progress(world, { sequence: 2, weight: 50 }));
  world.put(canary({ steps: [20] }, { status }));
  world.remove(service('v2'));
  expect(world.reports.get(KEY).status.phase).toBe('RolledBack');
  world.put(service('v2'));
  expect(weight(world)).toBeUndefined();
  world.put(canary({ revision: '2' }, { status }));
  expect([weight(world), ready(world).status]).toEqual([10, 'True']);
});

test('another backend does not inherit the steps that the last one passed', () => {
  const world = new World([...BASE, service('v3'), canary()]);
  const status = progress(world, { phase: 'Succeeded', weight: 100 });
  world.put(canary({}, { status }));
  expect(splits(world)[0]).toMatchObject({ weight: 100, measured: false });
  world.put(canary({ backendRef: { name: 'v3', port: 80 } }, { status }));
  expect(splits(world)[0]).toMatchObject({ weight: 10, measured: true });
});

test("a rule's own canary wins, then the oldest", () => {
  const old = canary({}, { name: 'old', metadata: { creationTimestamp: '2020-01-01T00:00:00Z' } });
  const own = canary({ targetRef: target('HTTPRoute', 'orders', 'write') }, { name: 'own' });
  const world = new World([...BASE, canary(), old, own]);
  expect(splits(world).map(({ id }) => id)).toEqual(['Canary/default/old', 'Canary/default/own']);
  expect(ready(world).reason).toBe('Conflicted');
});

test.each([
  [{ steps: [10, 10] }, 'Invalid', 'spec.steps[1]'],
  [{ steps: [0, 100] }, 'Invalid', 'spec.steps[0]'],
  [{ stepDuration: '10ms' }, 'Invalid', 'spec.stepDuration'],
  [{ when: 'request.path' }, 'Invalid', 'spec.when'],
  [{ stickyBy: 'identity.name' }, 'Invalid', 'spec.stickyBy'],
  [{ backendRef: { name: 'v9', port: 80 } }, 'BackendNotFound', 'spec.backendRef'],
  [{ backendRef: { name: 'v2', namespace: 'other', port: 80 } }, 'RefNotPermitted', 'spec.backendRef'],
  [{ targetRef: target('HTTPRoute', 'gone') }, 'TargetNotFound', 'spec.targetRef'],
  [{ targetRef: target('HTTPRoute', 'orders', 'gone') }, 'TargetNotFound', 'spec.targetRef'],
])('%j moves no traffic, and says why', (spec, reason, field) => {
  const world = new World([...BASE, canary(spec)]);
  expect(world.reports.get(KEY).problems).toMatchObject([{ reason, field }]);
  expect([ready(world).status, ...splits(world)]).toEqual(['False', undefined, undefined]);
});

test.each([
  ['https://hooks.example.com', 'whsec_c2hvcnQ=', 'secretRef'],
  ['http://127.0.0.1:8080', `whsec_${'a'.repeat(44)}`, 'url'],
])('a bad webhook (%s) is reported, and moves no traffic', (url, value, field) => {
  const secret = object('Secret hook', { data: { key: btoa(value) } });
  const webhooks = [{ name: 'chat', url, secretRef: { name: 'hook', key: 'key' } }];
  const world = new World([...BASE, secret, canary({ webhooks })], { inCluster: true });
  expect(world.reports.get(KEY).problems).toMatchObject([{ field: `spec.webhooks[0].${field}` }]);
  expect(JSON.stringify(world.reports.get(KEY))).not.toContain(value);
  expect(weight(world)).toBe(10);
});
