/** Random objects over a few names, so that they often refer to, and collide with, one another. */
import * as fc from 'fast-check';
import { createAuthority } from '../../../dataplane/testing/certificates.ts';
import { keyOf } from '../../objects.ts';
import { object, READY, target } from './world.ts';

const authority = await createAuthority();
const pair = await authority.issue('a.test');

const pick = fc.constantFrom;
const list = (item, maxLength, minLength = 0) => fc.array(item, { minLength, maxLength });
const maybe = (value) => fc.option(value, { nil: undefined, freq: 2 });
const record = (fields) => fc.record(fields).map((value) => JSON.parse(JSON.stringify(value)));

const name = pick('a', 'a', 'b');
const namespace = pick('x', 'x', 'x', 'y');
const hostname = pick('a.test', 'b.test', '*.test');
const section = pick(undefined, undefined, 'a', 'b');
const ref = { name, namespace: pick(undefined, undefined, undefined, 'x', 'y') };
const namespaces = record({
  from: pick('All', 'All', 'Same', 'Selector'),
  selector: pick({ matchLabels: { on: 'yes' } }),
});
const caRefs = list(record({ group: pick(''), kind: pick('ConfigMap'), name }), 1, 1);

const listener = record({
  name,
  port: pick(80, 81, 82),
  protocol: pick('HTTP', 'HTTP', 'HTTP', 'HTTPS', 'TLS', 'TCP', 'UDP'),
  hostname: maybe(hostname),
  allowedRoutes: record({ namespaces }),
  tls: fc.oneof(record({ certificateRefs: list(record(ref), 1, 1) }), pick({ mode: 'Passthrough' })),
});
const listeners = fc.uniqueArray(listener, { selector: (each) => each.name, minLength: 1, maxLength: 2 });

const backendRef = record({ ...ref, port: pick(80) });
const composition = record({ ...ref, group: pick('gateway.sluice.dev'), kind: pick('Composition') });
const policyKind = pick(
  'AuthPolicy',
  'AuthPolicy',
  'CachePolicy',
  'ValidationPolicy',
  'TransformPolicy',
  'HTTPPolicy',
);
const filter = fc.oneof(
  record({ type: pick('RequestMirror'), requestMirror: record({ backendRef }) }),
  record({
    type: pick('ExtensionRef'),
    extensionRef: record({ group: pick('gateway.sluice.dev'), kind: policyKind, name }),
  }),
  pick({ type: 'Unknown' }),
);
const route = record({
  parentRefs: list(
    record({ ...ref, kind: pick('Gateway', 'Gateway', 'ListenerSet'), sectionName: section }),
    2,
    1,
  ),
  useDefaultGateways: pick(undefined, undefined, 'All'),
  hostnames: list(hostname, 2),
  rules: list(
    record({
      name: section,
      filters: maybe(list(filter, 1)),
      backendRefs: list(fc.oneof(backendRef, backendRef, composition), 2),
    }),
    2,
    1,
  ),
});

const targets = (...kinds) =>
  list(
    fc.tuple(pick(...kinds), name, section).map((parts) => target(...parts)),
    2,
    1,
  );
const targetRefs = targets('Gateway', 'ListenerSet', 'HTTPRoute', 'GRPCRoute');
const selectors = (...kinds) =>
  maybe(
    list(
      record({
        kind: pick(...kinds),
        matchLabels: pick(undefined, { on: 'yes' }, { on: 'no' }),
        matchExpressions: pick(
          undefined,
          undefined,
          [{ key: 'on', operator: 'NotIn', values: ['no'] }],
          [{ key: 'on' }],
        ),
      }),
      2,
      1,
    ),
  );
const targetSelectors = selectors('Gateway', 'ListenerSet', 'HTTPRoute', 'HTTPRoute', 'GRPCRoute');
const attachment = {
  targetRefs: maybe(targetRefs),
  targetSelectors,
  inheritance: pick('Default', 'Enforced'),
};
const parametersRef = record({ group: pick('gateway.sluice.dev'), kind: pick('GatewayParameters'), name });

const specs = {
  Gateway: record({
    gatewayClassName: pick('sluice', 'sluice', 'sluice', 'other'),
    listeners,
    defaultScope: maybe(pick('All')),
    allowedListeners: record({ namespaces }),
    infrastructure: fc.oneof(pick(undefined), pick(undefined), record({ parametersRef })),
    tls: maybe(
      record({
        frontend: record({ default: record({ validation: record({ caCertificateRefs: caRefs }) }) }),
      }),
    ),
  }),
  ListenerSet: record({ parentRef: record(ref), listeners }),
  HTTPRoute: route,
  GRPCRoute: route,
  TLSRoute: route,
  TCPRoute: route,
  UDPRoute: route,
  Service: record({
    ports: list(record({ name, port: pick(80), protocol: pick('TCP', 'TCP', 'UDP') }), 1, 1),
  }),
  ReferenceGrant: record({
    from: list(
      fc.oneof(
        record({ group: pick('gateway.networking.k8s.io'), kind: pick('HTTPRoute', 'Gateway'), namespace }),
        record({ group: pick('gateway.sluice.dev'), kind: pick('Canary', 'Composition'), namespace }),
      ),
      2,
      1,
    ),
    to: list(record({ group: pick(''), kind: pick('Service', 'Secret'), name: section }), 2, 1),
  }),
  BackendTLSPolicy: record({
    targetRefs: targets('Service'),
    validation: record({ hostname: pick('a.test'), caCertificateRefs: caRefs }),
  }),
  BackendPolicy: record({
    targetRefs: list(record({ kind: pick('Service'), name, sectionName: section }), 2, 1),
    targetSelectors: selectors('Service'),
    healthCheck: pick(undefined, { tcp: {} }, { tcp: {} }, {}),
    failover: maybe(record({ backendRef })),
  }),
  AuthPolicy: record({
    ...attachment,
    authentication: list(
      record({ name, apiKey: pick({ header: 'X-Key', consumerSelector: { matchLabels: { on: 'yes' } } }) }),
      1,
    ),
    authorization: pick(undefined, [{ name: 'a', expression: 'true' }]),
    forward: maybe(record({ headers: list(record({ name, expression: pick('1') }), 1, 1) })),
  }),
  RateLimitPolicy: record({
    ...attachment,
    limits: list(record({ name, requests: pick(1, 2, -1), window: pick('1s') }), 1, 1),
  }),
  CachePolicy: record({ targetRefs, targetSelectors, defaultTTL: pick('1s', '2s', 'never') }),
  ValidationPolicy: record({
    targetRefs,
    jsonSchema: maybe(record({ configMapRef: record({ name, key: pick('schema') }) })),
    maxBodySize: pick('1Ki', '2Ki'),
  }),
  TransformPolicy: record({
    targetRefs,
    response: record({ json: record({ remove: list(pick('a', 'b', '[['), 1, 1) }) }),
  }),
  HTTPPolicy: record({
    ...attachment,
    requireHTTPS: pick(undefined, true, false),
    timeouts: maybe(record({ connect: pick('1s', '2s', 'never') })),
  }),
  Composition: record({ calls: list(record({ name, backendRef, path: pick('/a', '/b', '/{') }), 1, 1) }),
  Canary: record({
    targetRef: targets('HTTPRoute', 'HTTPRoute', 'GRPCRoute').map(([first]) => first),
    backendRef,
    steps: pick([10, 100], [10, 100], [50], [50, 10]),
    paused: pick(undefined, undefined, true),
  }),
  Consumer: record({ apiKeys: list(record({ secretRef: record({ name, key: pick('key') }) }), 1, 1) }),
  GatewayParameters: record({ proxyProtocol: pick(true, false, 'neither') }),
};

const secretData = {
  key: btoa('an-example-key-of-some-length'),
  'tls.crt': btoa(pair.certificate),
  'tls.key': btoa(pair.key),
};
const bodies = {
  ...Object.fromEntries(Object.entries(specs).map(([kind, spec]) => [kind, record({ spec })])),
  Secret: record({ data: pick(secretData, secretData, {}) }),
  ConfigMap: record({
    data: record({ 'ca.crt': pick(authority.certificate, ''), schema: pick('{}', '{"type":"object"}', '{') }),
  }),
  EndpointSlice: record({
    ports: list(record({ name, port: pick(3000) }), 1, 1),
    endpoints: list(record({ addresses: list(pick('10.0.0.1', '10.0.0.2', '127.0.0.1'), 1, 1) }), 2),
  }),
};

const metadata = record({
  generation: pick(1, 2),
  creationTimestamp: maybe(pick('2025-01-01T00:00:00Z', '2025-02-01T00:00:00Z')),
  labels: record({ on: pick('yes', 'yes', 'no'), 'kubernetes.io/service-name': name }),
});

function objectOf(kind) {
  return fc
    .tuple(namespace, name, metadata, bodies[kind])
    .map(([space, own, meta, body]) => object(`${kind} ${space}/${own}`, { metadata: meta, ...body }));
}

const kinds = [...Object.keys(bodies), 'Gateway', 'HTTPRoute', 'GRPCRoute', 'Service'];
const anyObject = fc.oneof(
  ...kinds.map(objectOf),
  fc.tuple(namespace, metadata).map(([space, meta]) => object(`Namespace ${space}`, { metadata: meta })),
  pick('sluice.dev/gateway-controller', 'example.com/other').map((controllerName) =>
    object('GatewayClass other', { spec: { controllerName } }),
  ),
);

const change = fc
  .tuple(anyObject, pick('put', 'put', 'put', 'put', 'put', 'remove'))
  .map(([each, action]) => (action === 'put' ? { key: keyOf(each), object: each } : { key: keyOf(each) }));

/** One object of every kind, so that the edits that follow have something to disturb. */
export const firstChanges = fc
  .tuple(...kinds.map(objectOf))
  .map((all) => all.map((each) => ({ key: keyOf(each), object: each })));

/** A route that is served, with one of each kind on it. Chance alone seldom lines so many up. */
export const SERVED = Object.entries({
  Gateway: { gatewayClassName: 'sluice', listeners: [{ name: 'a', port: 80, protocol: 'HTTP' }] },
  Service: { ports: [{ name: 'a', port: 80 }] },
  HTTPRoute: {
    parentRefs: [{ name: 'a' }],
    rules: [
      { name: 'a', backendRefs: [{ name: 'a', port: 80 }] },
      { name: 'b', backendRefs: [{ group: 'gateway.sluice.dev', kind: 'Composition', name: 'a' }] },
    ],
  },
  Composition: { calls: [{ name: 'a', backendRef: { name: 'a', port: 80 }, path: '/a' }] },
  Canary: { targetRef: target('HTTPRoute', 'a'), backendRef: { name: 'a', port: 80 }, steps: [10, 100] },
}).map(([kind, spec]) => ({ key: `${kind}/x/a`, object: object(`${kind} x/a`, { spec }) }));

export const step = fc.oneof(
  {
    weight: 2,
    arbitrary: fc.record({
      canary: pick('Canary/x/a', 'Canary/x/a', 'Canary/x/b'),
      progress: pick(
        { phase: 'Progressing', weight: 50 },
        { phase: 'Succeeded', weight: 100 },
        { phase: 'RolledBack', weight: 0 },
      ),
    }),
  },
  { weight: 9, arbitrary: fc.record({ changes: list(change, 3, 1) }) },
  {
    weight: 1,
    arbitrary: fc.record({
      gateway: pick('x/a', 'x/b'),
      state: pick(READY, { addresses: [], pending: { reason: 'NoResources', message: 'full' } }),
    }),
  },
);
