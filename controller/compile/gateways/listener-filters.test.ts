import { expect, test } from 'vitest';
import { Capabilities } from '../../../common/config/capabilities.ts';
import { gateway, HTTP, object, ourClass, route, service, World } from '../testing/world.ts';

const asks = (fields = {}) => ({
  type: 'ExternalAuth',
  externalAuth: { protocol: 'HTTP', backendRef: { name: 'authz', port: 80 }, http: {}, ...fields },
});
const guarded = (filter) => ({
  name: 'guarded',
  port: 80,
  protocol: 'HTTP',
  hostname: 'a.test',
  filters: { requests: [filter] },
});
const worldWith = (filter, ...more) =>
  new World([ourClass, service('authz'), gateway('edge', { listeners: [guarded(filter), HTTP] }), ...more]);
const LISTENER = 'listener:Gateway/default/edge/guarded';
const backends = (world) =>
  [...world.configs.get('default/edge').keys()].filter((key) => key.startsWith('backend:'));

test.each([
  [asks({ backendRef: { name: 'gone', port: 80 } }), 'ResolvedRefs', 'InvalidListenerFilterRef'],
  [asks({ backendRef: { name: 'authz', namespace: 'other', port: 80 } }), 'ResolvedRefs', 'RefNotPermitted'],
  [asks({ http: { allowedResponseHeaders: ['Content-Length'] } }), 'Accepted', 'InvalidListenerFilter'],
  [asks({ http: { allowedResponseHeaders: [':authority'] } }), 'Accepted', 'InvalidListenerFilter'],
  [
    { type: 'ExtensionRef', extensionRef: { group: 'a.test', kind: 'A', name: 'a' } },
    'Accepted',
    'UnsupportedValue',
  ],
])('a faulty filter closes its listener, which keeps its hostname: %j', (filter, type, reason) => {
  const world = worldWith(filter);
  expect(world.reports.get('Gateway/default/edge').status.listeners[0].conditions).toContainEqual(
    expect.objectContaining({
      type,
      reason,
      status: 'False',
      message: expect.stringContaining('requests[0]'),
    }),
  );
  expect(world.resource(LISTENER).hostname).toBe('a.test');
  expect(world.resource(LISTENER).filters.map(({ backend }) => backend)).toEqual([undefined]);
});

test('an authorizer stays in the config while a route or a listener names it', () => {
  const app = route('HTTPRoute app', { rules: [{ filters: [asks()] }] });
  const world = worldWith(asks(), app);
  world.remove(app);
  expect(backends(world)).toHaveLength(1);
  world.put(app, gateway());
  expect(backends(world)).toHaveLength(1);
  world.remove(app);
  expect(backends(world)).toEqual([]);
});

test("a ListenerSet's TCP listener with filters is not served", () => {
  const listeners = [{ ...guarded(asks()), protocol: 'TCP', port: 5432 }];
  const world = new World([
    ourClass,
    service('authz'),
    gateway('edge', { allowedListeners: { namespaces: { from: 'Same' } } }),
    object('ListenerSet more', { spec: { parentRef: { name: 'edge' }, listeners } }),
  ]);
  expect(world.resource('listener:ListenerSet/default/more/guarded')).toBeUndefined();
  expect(world.reports.get('ListenerSet/default/more').problems).toContainEqual(
    expect.objectContaining({ reason: 'InvalidListenerFilter' }),
  );
});

test('a proxy that knows no such filters gets their listener and their rule closed', () => {
  const world = worldWith(asks(), route('HTTPRoute app', { rules: [{ filters: [asks()] }, {}] }));
  const released = new Capabilities([]);
  expect(released.restrict(world.resource(LISTENER))).toMatchObject([
    { id: expect.stringMatching(/closed$/) },
  ]);
  const [{ rules }] = released.restrict(world.resource('httpRoute:HTTPRoute/default/app'));
  expect(rules.map(({ broken }) => broken)).toEqual([expect.stringContaining('ExternalAuth'), undefined]);
});
