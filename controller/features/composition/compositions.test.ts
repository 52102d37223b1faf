import { expect, test } from 'vitest';
import { gateway, object, ourClass, route, service, World } from '../../compile/testing/world.ts';

const GROUP = 'gateway.sluice.dev';
const call = (name, path = '/', rest = {}) => ({
  name,
  path,
  backendRef: { name: 'app', port: 80 },
  ...rest,
});
const routeTo = (ref = {}, kind = 'HTTPRoute') =>
  route(`${kind} home`, {
    rules: [{ backendRefs: [{ group: GROUP, kind: 'Composition', name: 'home', ...ref }] }],
  });
const compile = (spec, ...more) =>
  new World([ourClass, gateway(), service('app'), routeTo(), object('Composition home', { spec }), ...more]);
const served = (world) => {
  const [{ destination }] = world.resource('httpRoute:HTTPRoute/default/home').rules[0].backends;
  return destination && world.resource(`destination:${destination}`).config;
};
const problems = (world, key = 'Composition/default/home') => world.reports.get(key).problems;

test('a call waits for those that its path, headers and body read', () => {
  const headers = [{ name: 'X-A', expression: "calls['b-2'].status" }];
  const last = call('d', "/x/{ {'}?': calls.a.body.id}['}?'] }?q={request.path}", {
    method: 'POST',
    headers,
    body: 'calls.c.body',
  });
  const world = compile({ calls: [last, call('a'), call('b-2'), call('c')] });
  expect(served(world)).toMatchObject({ personal: false });
  expect(served(world).calls[0]).toMatchObject({
    needs: ['a', 'b-2', 'c'],
    path: ['/x/', { expression: " {'}?': calls.a.body.id}['}?'] " }],
    search: ['?q=', { expression: 'request.path' }],
  });
  expect(world.resource('backend:default/app:80')).toBeDefined();
});

test.each([
  [[call('a', '/{calls.b.status}'), call('b', '/{calls.a.status}')], 'spec.calls[0]', 'a -> b -> a'],
  [[call('a', '/{calls.a.status}')], 'spec.calls[0]', 'a -> a'],
  [[call('a', '/{calls.z.status}')], 'spec.calls[0].path', 'no call is named z'],
  [[call('a'), call('b', '/{calls.a.boddy}')], 'spec.calls[1].path', 'no field boddy'],
  [[call('a', '/{calls[request.path].status}')], 'spec.calls[0].path', 'name the call'],
  [[call('a', '/{request.path')], 'spec.calls[0].path', 'never closed'],
  [[call('a', '/{request.query}')], 'spec.calls[0].path', 'must give'],
  [[call('a', '{request.path}')], 'spec.calls[0].path', 'start with'],
  [[call('a', '//host/a')], 'spec.calls[0].path', 'start with'],
  [[call('a', '/a?b=c d')], 'spec.calls[0].path', 'percent-encode'],
  [[call('a', '/', { default: [] })], 'spec.calls[0].default', 'optional'],
  [
    [call('a', '/', { headers: [{ name: 'Host', expression: "'x'" }] })],
    'spec.calls[0].headers[0].name',
    'manages',
  ],
])('%j is refused, and its route answers 500', (calls, field, words) => {
  const world = compile({ calls });
  expect(problems(world)).toMatchObject([{ field, message: expect.stringContaining(words) }]);
  expect(served(world)).toBeUndefined();
  expect(problems(world, 'HTTPRoute/default/home')).toMatchObject([{ reason: 'BackendNotFound' }]);
});

test('each hop to another namespace takes its own ReferenceGrant', () => {
  const grant = (home, from, to) =>
    object(`ReferenceGrant ${home}/grant`, { spec: { from: [from], to: [to] } });
  const calls = [call('a', '/', { backendRef: { name: 'app', namespace: 'data', port: 80 } })];
  const far = [
    object('Composition bff/home', { spec: { calls } }),
    service('data/app'),
    routeTo({ namespace: 'bff' }),
  ];
  const world = compile({ calls: [call('a')] }, ...far);
  expect(problems(world, 'HTTPRoute/default/home')).toMatchObject([{ reason: 'RefNotPermitted' }]);

  const routes = { group: 'gateway.networking.k8s.io', kind: 'HTTPRoute', namespace: 'default' };
  const services = { group: '', kind: 'Service' };
  world.put(grant('bff', routes, { group: GROUP, kind: 'Composition' }), grant('data', routes, services));
  expect(problems(world, 'Composition/bff/home')).toMatchObject([{ reason: 'RefNotPermitted' }]);
  expect(served(world).calls[0].backend).toBeUndefined();

  world.put(grant('data', { group: GROUP, kind: 'Composition', namespace: 'bff' }, services));
  expect(served(world).calls[0].backend).toBe('data/app:80');
});

test('a GRPCRoute cannot name one', () => {
  const world = new World([ourClass, gateway(), routeTo({}, 'GRPCRoute')]);
  expect(problems(world, 'GRPCRoute/default/home')).toMatchObject([{ reason: 'InvalidKind' }]);
});

test('a default that nests as deep as the API server allows is refused, at every update', () => {
  const world = compile({ calls: [call('a')] });
  const valid = object('Composition home');
  for (let update = 0; update < 2; update++) {
    const deep = JSON.parse('['.repeat(9000) + ']'.repeat(9000));
    world.put({ ...valid, spec: { calls: [call('a', '/', { optional: true, default: deep })] } });
    expect(problems(world)).toMatchObject([{ reason: 'Invalid', message: 'nest values at most 100 deep' }]);
    expect(served(world)).toBeUndefined();
  }
});
