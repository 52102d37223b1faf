import { expect, test } from 'vitest';
import { gateway, object, ourClass, World } from '../compile/testing/world.ts';
import { servicePlacement } from './routability.ts';
import { stateOf } from './state.ts';

const CLUSTER = { type: 'IPAddress', value: '10.96.0.9', routability: 'Cluster' };
const OUTSIDE = { type: 'IPAddress', value: '192.0.2.1', routability: '' };
const SENTINEL = 'testing.x-k8s.io/sentinel';

function crd(plural, version, channel) {
  const annotations = {
    'gateway.networking.k8s.io/bundle-version': version,
    'gateway.networking.k8s.io/channel': channel,
  };
  return object(`CustomResourceDefinition ${plural}.gateway.networking.k8s.io`, {
    metadata: { annotations },
  });
}

function provision(addresses, channel = 'experimental') {
  const world = new World([ourClass, crd('gateways', 'v1.7.1', channel), gateway('edge', { addresses })]);
  const wanted = world.infrastructure.get('default/edge');
  const { type } = servicePlacement(wanted);
  const service = {
    spec: { type, clusterIPs: [CLUSTER.value] },
    status: { loadBalancer: { ingress: [{ ip: OUTSIDE.value }] } },
  };
  world.setState('default/edge', stateOf(wanted, { service, workload: { status: { readyReplicas: 1 } } }));
  const { status } = world.reports.get('Gateway/default/edge');
  const reason = (name) => status.conditions.find((each) => each.type === name)?.reason;
  return [type, status.addresses, reason('AddressesAssigned'), reason('Programmed')];
}

test.each([
  [undefined, 'LoadBalancer', [OUTSIDE], 'AddressesAssigned', 'Programmed'],
  [[{ routability: 'Cluster' }], 'ClusterIP', [CLUSTER], 'AddressesAssigned', 'Programmed'],
  [[{}, { routability: 'Cluster' }], 'LoadBalancer', [CLUSTER, OUTSIDE], 'AddressesAssigned', 'Programmed'],
  [
    [{ routability: SENTINEL }],
    'LoadBalancer',
    [{ ...OUTSIDE, routability: SENTINEL }],
    'AddressesAssigned',
    'Programmed',
  ],
  [
    [{ routability: 'Cluster' }, { routability: 'a.test/vpc' }],
    'ClusterIP',
    [CLUSTER],
    'PartiallyAssigned',
    'Programmed',
  ],
  [[{ routability: 'a.test/vpc' }], 'ClusterIP', [], 'NotAssigned', 'AddressNotAssigned'],
  [[{ routability: 'Cluster', value: OUTSIDE.value }], 'ClusterIP', [], 'NotAssigned', 'AddressNotAssigned'],
])('the addresses %j get a Service of type %s', (addresses, ...expected) => {
  expect(provision(addresses)).toEqual(expected);
});

test('status holds only what the installed CRDs can', () => {
  expect(provision(undefined, 'standard')[1]).toEqual([{ type: 'IPAddress', value: OUTSIDE.value }]);
  const world = new World([ourClass, crd('gatewayclasses', 'v1.1.0', 'experimental')]);
  expect(Object.keys(world.reports.get('GatewayClass//sluice').status)).toEqual(['conditions']);
});
