import { execFileSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { keyOf } from './objects.ts';
import { SUPPORTED_FEATURES } from './compile/gateways/supported-features.ts';
import {
  gateway,
  HTTP,
  object,
  ourClass,
  rateLimit,
  READY,
  route,
  service,
  slice,
  target,
  World,
} from './compile/testing/world.ts';

const shop = route('HTTPRoute shop', { rules: [{ backendRefs: [{ name: 'web', port: 80 }] }] });
const base = [ourClass, gateway(), service('web'), shop];
const onShop = { targetRefs: [target('HTTPRoute', 'shop')] };

function condition(world, key, type) {
  return world.reports.get(key).status.conditions.find((each) => each.type === type);
}

function policiesOnShop(world) {
  const [ids] = world.resource('httpRoute:HTTPRoute/default/shop').attachments[0].policies;
  return ids.map((id) => `${id.split('/')[2]} ${world.resource(`policy:${id}`).kind}`);
}

describe('a Gateway', () => {
  const key = 'Gateway/default/edge';
  const parametersRef = { group: 'gateway.sluice.dev', kind: 'GatewayParameters', name: 'own' };
  const tuned = (uid) => gateway('edge', { infrastructure: { parametersRef } }, { uid });
  const parameters = (proxyProtocol) => object('GatewayParameters own', { spec: { proxyProtocol } });

  test('is programmed only while its state says so, and is never given a Ready condition', () => {
    const world = new World(base);
    expect(condition(world, key, 'Programmed')).toMatchObject({ status: 'False', reason: 'Pending' });
    expect(world.reports.get(key).problems).toEqual([]);

    expect(world.setState('default/edge', READY).emitted).toEqual([key]);
    expect(world.reports.get(key).status.addresses).toEqual(READY.addresses);
    expect(condition(world, key, 'Programmed').status).toBe('True');
    expect(condition(world, key, 'Ready')).toBeUndefined();

    world.setState('default/edge', {
      addresses: [],
      pending: { reason: 'AddressNotUsable', message: 'taken' },
    });
    expect(condition(world, key, 'Programmed')).toMatchObject({
      status: 'False',
      reason: 'AddressNotUsable',
    });
    expect(world.reports.get(key).status.listeners[0].conditions[1]).toMatchObject({
      status: 'False',
      reason: 'Pending',
    });
  });

  test('does not inherit the state of a deleted namesake', () => {
    const world = new World(base);
    world.setState('default/edge', READY);
    world.remove(gateway());
    world.put(gateway());
    expect(world.reports.get(key).status.addresses).toEqual([]);
  });

  test('keeps its last parameters, and goes on getting changes, while the new ones are invalid', () => {
    const world = new World([...base, tuned('1'), parameters(true)]);
    world.put(parameters('typo'), slice('web', 'web', '10.0.0.1'));
    expect(condition(world, key, 'Accepted')).toMatchObject({ status: 'False', reason: 'InvalidParameters' });
    expect(world.resource('settings:settings').proxyProtocol).toBe(true);
    expect(world.resource('endpoints:default/web:80@default/web')).toBeDefined();

    world.put(tuned('2'));
    expect(world.configs.size).toBe(0);
    world.put(parameters(false));
    expect(world.configs).toEqual(
      new World([...base, tuned('2'), parameters(false), slice('web', 'web', '10.0.0.1')]).configs,
    );
  });

  test('is withdrawn, with the status of its routes, when its class goes to another controller', () => {
    const world = new World(base);
    world.put(object('GatewayClass sluice', { spec: { controllerName: 'example.com/other' } }));
    expect([...world.configs, ...world.reports, ...world.infrastructure]).toEqual([]);
  });

  test('that is being deleted is served but no longer provisioned', () => {
    const world = new World([...base, gateway('edge', {}, { deletionTimestamp: '2025-01-01T00:00:00Z' })]);
    expect([world.configs.size, world.infrastructure.size]).toEqual([1, 0]);
  });

  test("in a cluster waits for a namespace's labels before a negative selector admits it", () => {
    const selector = { matchExpressions: [{ key: 'untrusted', operator: 'DoesNotExist' }] };
    const listeners = [{ ...HTTP, allowedRoutes: { namespaces: { from: 'Selector', selector } } }];
    const world = new World([...base, gateway('edge', { listeners })], { inCluster: true });
    expect(world.resource('httpRoute:HTTPRoute/default/shop')).toBeUndefined();
    expect(world.put(object('Namespace default')).emitted).toContain('httpRoute:HTTPRoute/default/shop');
  });
});

describe('a policy', () => {
  test('that the source refused closes its targets, however valid it looks', () => {
    const world = new World(base);
    const policy = rateLimit('own', onShop);
    world.apply([{ key: keyOf(policy), object: policy, refusal: 'unknown field' }]);
    expect(policiesOnShop(world)).toEqual(['own Broken']);
    expect(condition(world, keyOf(policy), 'Ready').message).toContain('unknown field');
  });

  test.each([
    { targetRefs: target('HTTPRoute', 'shop') },
    { targetRefs: [null, 7, { name: 'shop' }] },
    { targetrefs: [{ group: 'wrong', kind: 'HttpRoute', name: 'shop', sectionName: {} }] },
    { ...onShop, fieldOfANewerRelease: true },
  ])('of the shape %j closes its target', (spec) => {
    expect(policiesOnShop(new World([...base, rateLimit('own', spec)]))).toEqual(['own Broken']);
  });

  test('that is a broken Default still gives way to a valid one', () => {
    const fallback = rateLimit(
      'fallback',
      { targetRefs: [target('Gateway', 'edge')], inheritance: 'Default' },
      -1,
    );
    const world = new World([...base, fallback]);
    expect(policiesOnShop(world)).toEqual(['fallback Broken']);
    world.put(rateLimit('own', onShop));
    expect(policiesOnShop(world)).toEqual(['own RateLimitPolicy']);
  });

  test('that is a Default does not give way to one at its own level', () => {
    const world = new World([
      ...base,
      rateLimit('a', { ...onShop, inheritance: 'Default' }),
      rateLimit('b', onShop),
    ]);
    expect(policiesOnShop(world)).toEqual(['a RateLimitPolicy', 'b RateLimitPolicy']);
  });

  test('named by a filter opens its rule in the same delta that brings it, and closes it on leaving', () => {
    const filters = [
      {
        type: 'ExtensionRef',
        extensionRef: { group: 'gateway.sluice.dev', kind: 'RateLimitPolicy', name: 'own' },
      },
    ];
    const world = new World([...base, route('HTTPRoute shop', { rules: [{ filters }] })]);
    const isClosed = () => 'broken' in world.resource('httpRoute:HTTPRoute/default/shop').rules[0];
    expect(isClosed()).toBe(true);
    world.put(rateLimit('own'));
    expect([isClosed(), policiesOnShop(world)]).toEqual([false, ['own RateLimitPolicy']]);
    world.remove(rateLimit('own'));
    expect(isClosed()).toBe(true);
  });

  test('lists 16 ancestors and is enforced on more', () => {
    const names = Array.from({ length: 20 }, (_, index) => `edge-${index}`);
    const wide = route('HTTPRoute shop', { parentRefs: names.map((name) => ({ name })) });
    const world = new World([
      ourClass,
      ...names.map((name) => gateway(name)),
      wide,
      rateLimit('own', onShop),
    ]);
    expect(world.reports.get('RateLimitPolicy/default/own').status.ancestors).toHaveLength(16);
    expect(
      names.filter((name) => world.resource('policy:RateLimitPolicy/default/own', `default/${name}`)),
    ).toEqual(names);
  });

  test('for backend TLS that is malformed closes its backend', () => {
    const world = new World([
      ...base,
      object('BackendTLSPolicy tls', { spec: { targetRefs: [{ kind: 'Service', name: 'web' }] } }),
    ]);
    expect(world.resource('backend:default/web:80').broken).toContain('BackendTLSPolicy default/tls');
  });
});

test.each([
  object('HTTPRoute odd', { spec: { parentRefs: 7 } }),
  route('HTTPRoute odd', { rules: [null] }),
  route('GRPCRoute odd', { rules: [{ filters: 7 }] }),
  object('Gateway odd', { spec: { gatewayClassName: 'sluice', listeners: [null] } }),
  object('ListenerSet odd', { spec: { parentRef: { name: 'edge' }, listeners: [null] } }),
  object('EndpointSlice odd', {
    metadata: slice('odd', 'web').metadata,
    ports: [{ name: 'http', port: 1 }],
    endpoints: [null],
  }),
])('an exception while compiling a $kind harms only that object', (odd) => {
  const world = new World([...base, gateway('edge', { allowedListeners: { namespaces: { from: 'Same' } } })]);
  expect(
    world.put(odd).emitted.filter((key) => key !== keyOf(odd) && !key.endsWith(`:${keyOf(odd)}`)),
  ).toEqual([]);
  expect(world.reports.get(keyOf(odd)).problems).toMatchObject([{ reason: 'InternalError' }]);
});

test('every condition carries the current generation', () => {
  const objects = [...base, rateLimit('own', onShop), object('GatewayParameters own', { spec: {} })];
  const world = new World(objects);
  world.put(...objects.map((each) => ({ ...each, metadata: { ...each.metadata, generation: 7 } })));
  for (const report of world.reports.values()) {
    expect(new Set(JSON.stringify(report).match(/"observedGeneration":\d+/g))).toEqual(
      new Set(['"observedGeneration":7']),
    );
  }
  expect(world.reports.get('RateLimitPolicy/default/own').status.observedGeneration).toBe(7);
});

test('a message is cut short, but every problem is listed', () => {
  const backendRefs = Array.from({ length: 16 }, (_, index) => ({
    name: `${'a'.repeat(250)}${index}`,
    port: 80,
  }));
  const world = new World([...base, route('HTTPRoute shop', { rules: Array(16).fill({ backendRefs }) })]);
  const { status, problems } = world.reports.get('HTTPRoute/default/shop');
  expect([status.parents[0].conditions[1].message.length, problems.length]).toEqual([2048, 256]);
});

test('seniority sorts by age and then by name, and a route from a file is the youngest', () => {
  const ages = [
    ['z', '2025-01-01T00:00:00Z'],
    ['a', '2025-02-01T00:00:00Z'],
    ['a-b', '2025-02-01T00:00:00Z'],
    ['0'],
  ];
  const routes = ages.map(([name, creationTimestamp]) =>
    object(`HTTPRoute ${name}`, { metadata: { creationTimestamp }, spec: shop.spec }),
  );
  const world = new World([...base, ...routes]);
  const seniorities = ages.map(([name]) => world.resource(`httpRoute:HTTPRoute/default/${name}`).seniority);
  expect(seniorities).toEqual(seniorities.toSorted());
});

test('a GatewayClass lists its features in ascending order', () => {
  const { supportedFeatures } = new World(base).reports.get('GatewayClass//sluice').status;
  expect(supportedFeatures.map(({ name }) => name)).toEqual(SUPPORTED_FEATURES.toSorted());
});

test('CEL and RE2 are loaded only when an object needs them', { timeout: 60_000 }, () => {
  const script = `
    import { registerHooks } from 'node:module';
    const loaded = new Set();
    registerHooks({ resolve(name, context, next) {
      if (/^(re2js|@marcbachmann)/.test(name)) loaded.add(name.split('/')[0]);
      return next(name, context);
    } });
    const { World } = await import(${JSON.stringify(new URL('compile/testing/world.ts', import.meta.url).href)});
    const world = new World();
    console.log(JSON.stringify(JSON.parse(process.argv[1]).map((objects) => (world.put(...objects), [...loaded].sort()))));`;
  const pattern = route('HTTPRoute shop', {
    rules: [{ matches: [{ path: { type: 'RegularExpression', value: '/a+' } }] }],
  });
  const stages = [
    [...base, rateLimit('own', onShop)],
    [pattern],
    [rateLimit('own', { ...onShop, when: 'true' })],
  ];
  const output = execFileSync(process.execPath, [
    '--input-type=module',
    '-e',
    script,
    JSON.stringify(stages),
  ]);
  expect(JSON.parse(output)).toEqual([[], ['re2js'], ['@marcbachmann', 're2js']]);
});
