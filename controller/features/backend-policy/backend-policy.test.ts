import { describe, expect, test } from 'vitest';
import { gateway, object, ourClass, route, service, slice, World } from '../../compile/testing/world.ts';

const app = object('Service app', {
  spec: {
    ports: [
      { name: 'http', port: 80 },
      { name: 'admin', port: 81 },
    ],
  },
});
const routeTo = (id, ...ports) =>
  route(id, { rules: [{ backendRefs: ports.map((port) => ({ name: 'app', port })) }] });
const world = (objects, options) =>
  new World([ourClass, gateway(), app, routeTo('HTTPRoute web', 80, 81), ...objects], options);

function policy(name, { target = {}, year = 2025, ...spec } = {}) {
  return object(`BackendPolicy ${name}`, {
    metadata: { creationTimestamp: `${year}-01-01T00:00:00Z` },
    spec: { targetRefs: [{ group: '', kind: 'Service', name: 'app', ...target }], ...spec },
  });
}

const grant = (group) =>
  object('ReferenceGrant west/from-default', {
    spec: {
      from: [{ group, kind: 'BackendPolicy', namespace: 'default' }],
      to: [{ group: '', kind: 'Service' }],
    },
  });

const inForce = (compiled, port = 80) => compiled.resource(`backend:default/app:${port}`).policy;
const statusOf = (compiled, name) => compiled.reports.get(`BackendPolicy/default/${name}`).status;
const ready = (compiled, name = 'p') => statusOf(compiled, name).conditions[0];

describe('attachment', () => {
  test('a named port wins over the Service, and then the oldest', () => {
    const whole = policy('whole', { year: 2020 });
    const compiled = world([whole, policy('late'), policy('port', { target: { sectionName: 'admin' } })]);
    expect([80, 81].map((port) => inForce(compiled, port).id)).toEqual([
      'BackendPolicy/default/whole',
      'BackendPolicy/default/port',
    ]);
    expect(['whole', 'late', 'port'].map((name) => ready(compiled, name).reason)).toEqual([
      'Ready',
      'Conflicted',
      'Ready',
    ]);
    const [ancestor] = statusOf(compiled, 'whole').ancestors;
    expect(ancestor.ancestorRef).toMatchObject({ kind: 'Gateway', name: 'edge' });
    expect(ancestor.conditions[0].message).toBe(
      'Applies to default/app:80. Gives way to BackendPolicy default/port on default/app:81',
    );
    compiled.remove(whole);
    expect([inForce(compiled).id, ready(compiled, 'late').status]).toEqual([
      'BackendPolicy/default/late',
      'True',
    ]);
  });

  test.each([
    [{ name: 'absent' }, 'Service'],
    [{ sectionName: 'absent' }, 'Gateway'],
  ])('the target %o is not found', (target, ancestorKind) => {
    const compiled = world([policy('p', { target })]);
    expect([ready(compiled).reason, inForce(compiled)]).toEqual(['TargetNotFound', undefined]);
    expect(statusOf(compiled, 'p').ancestors[0].ancestorRef.kind).toBe(ancestorKind);
  });

  test('an edit sends only the backends', () => {
    const compiled = world([policy('p'), slice('app', 'app', '10.0.0.1')]);
    expect(compiled.put(policy('p', { ejection: {} })).emitted).toEqual([
      'backend:default/app:80',
      'backend:default/app:81',
    ]);
  });

  test.each([
    [{ loadBalancer: { algorithm: 'ConsistentHash' } }, 'spec.loadBalancer: ConsistentHash needs hashBy'],
    [{ loadBalancer: { algorithm: 'ConsistentHash', hashBy: 'request.nope' } }, 'spec.loadBalancer.hashBy'],
    [
      { loadBalancer: { algorithm: 'ConsistentHash', hashBy: 'source.ip' }, zonePreference: {} },
      'same answer',
    ],
    [{ healthCheck: {} }, 'exactly one of http, tcp, grpc'],
    [{ healthCheck: { http: { path: '/a\r\nx: y' } } }, 'spec.healthCheck.http.path'],
    [
      { healthCheck: { tcp: {}, interval: '0s' } },
      'spec.healthCheck.interval: 0s is out of range; write a duration from 100ms to 1h',
    ],
    [{ pool: { maxActive: 1, maxWait: '1d' } }, 'spec.pool.maxWait'],
    [{ circuitBreaker: { fallback: { response: { contentType: 'a/b\nx: y' } } } }, 'contentType'],
    [{ discovery: { nameservers: ['consul.test:8600'] } }, 'not an IP address'],
    [{ discovery: { nameservers: ['10.0.0.1:0'] } }, 'not an IP address'],
    [{ discovery: { nameservers: ['[::1]:53'] } }, 'not allowed in a cluster'],
  ])('%j is refused, and displaces nothing', (spec, message) => {
    const compiled = world([policy('p', { year: 2020, ...spec }), policy('sound')], { inCluster: true });
    expect(ready(compiled)).toMatchObject({ status: 'False', message: expect.stringContaining(message) });
    expect([inForce(compiled).id, ready(compiled, 'sound').status]).toEqual([
      'BackendPolicy/default/sound',
      'True',
    ]);
  });
});

describe('a second backend', () => {
  const backendRef = { name: 'standby', namespace: 'west', port: 80 };
  const west = [service('west/standby'), slice('west/standby', 'standby', '10.0.0.9')];

  test.each([
    [{ failover: { backendRef } }, 'failover'],
    [{ circuitBreaker: { fallback: { backendRef } } }, 'fallbackBackend'],
  ])('in another namespace needs a grant: %j', (spec, field) => {
    const compiled = world([
      ...west,
      policy('p', { ejection: {}, ...spec }),
      grant('gateway.networking.k8s.io'),
    ]);
    const found = () => [
      ready(compiled).reason,
      inForce(compiled)[field],
      compiled.resource('endpoints:west/standby:80@west/standby')?.backend,
    ];
    expect(found()).toEqual(['RefNotPermitted', undefined, undefined]);
    expect(inForce(compiled).ejection).toBeDefined();
    expect(statusOf(compiled, 'p').ancestors[0].conditions.map(({ status }) => status)).toEqual([
      'True',
      'False',
    ]);
    compiled.put(grant('gateway.sluice.dev'));
    expect(found()).toEqual(['Ready', 'west/standby:80', 'west/standby:80']);
    compiled.remove(grant(''));
    expect(found()).toEqual(['RefNotPermitted', undefined, undefined]);
  });

  test('is checked before any route uses the target', () => {
    expect(
      ready(new World([app, policy('p', { failover: { backendRef: { name: 'absent' } } })])).reason,
    ).toBe('BackendNotFound');
  });

  test('that speaks TLS is not sent plain text', () => {
    const secure = object('Service secure', { spec: { ports: [{ port: 443, appProtocol: 'https' }] } });
    const compiled = world([
      secure,
      policy('p', { failover: { backendRef: { name: 'secure', port: 443 } } }),
    ]);
    expect([ready(compiled).reason, inForce(compiled).failover]).toEqual(['UnsupportedProtocol', undefined]);
  });

  test('has its own policy, which may point back', () => {
    const back = policy('back', { target: { name: 'standby' }, failover: { backendRef: { name: 'app' } } });
    const compiled = world([
      service('standby'),
      back,
      policy('p', { failover: { backendRef: { name: 'standby', port: 80 } } }),
    ]);
    expect(compiled.resource('backend:default/standby:80').policy.failover).toBe('default/app:80');
    expect(ready(compiled, 'back').message).toBe('Accepted by Gateway default/edge');
  });
});

test("a pod's zone comes from the slices of its Gateway's Service", () => {
  const zoned = (name, fields) =>
    object(`EndpointSlice ${name}`, {
      ...slice(name, name, ''),
      endpoints: [{ addresses: ['10.0.0.1'], ...fields }],
    });
  const proxies = zoned('edge-sluice', { nodeName: 'n1', zone: 'a', conditions: { ready: false } });
  const compiled = world([policy('p', { zonePreference: {} }), proxies, zoned('app', { zone: 'b' })], {
    inCluster: true,
  });
  expect(inForce(compiled).balancing.localZone).toEqual({ minHealthyPercent: 50, zoneOfNode: { n1: 'a' } });
  expect(compiled.resource('endpoints:default/app:80@default/app').endpoints[0].zone).toBe('b');
});

test('passed-through TLS is checked by connecting, and UDP only on another port', () => {
  const listeners = [
    { name: 'tls', port: 443, protocol: 'TLS', tls: { mode: 'Passthrough' } },
    { name: 'udp', port: 53, protocol: 'UDP' },
  ];
  const both = object('Service app', {
    spec: {
      ports: [
        { name: 'a', port: 80 },
        { name: 'b', port: 80, protocol: 'UDP' },
      ],
    },
  });
  const compiled = new World([
    ourClass,
    gateway('edge', { listeners }),
    both,
    routeTo('TLSRoute a', 80),
    routeTo('UDPRoute b', 80),
  ]);
  const probes = (port) => {
    compiled.put(policy('p', { healthCheck: { http: { path: '/' }, port } }));
    return ['80/passthrough', '80/udp'].map((id) => inForce(compiled, id).healthCheck?.probe.type);
  };
  expect([probes(undefined), probes(8080)]).toEqual([
    ['tcp', undefined],
    ['http', 'http'],
  ]);
});
