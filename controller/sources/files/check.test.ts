import { expect, test } from 'vitest';
import { checkFiles } from './check.ts';
import { folderWith } from './testing/files.ts';

async function problemsOf({ port = 80, infrastructure = {}, addresses = undefined, parameters = {} }) {
  const parametersRef = { group: 'gateway.sluice.dev', kind: 'GatewayParameters', name: 'own' };
  const gateway = {
    apiVersion: 'gateway.networking.k8s.io/v1',
    kind: 'Gateway',
    metadata: { name: 'edge' },
    spec: {
      gatewayClassName: 'sluice',
      listeners: [{ name: 'http', port, protocol: 'HTTP' }],
      infrastructure: { ...infrastructure, parametersRef },
      addresses,
    },
  };
  const own = {
    apiVersion: 'gateway.sluice.dev/v1alpha1',
    kind: 'GatewayParameters',
    metadata: { name: 'own' },
    spec: parameters,
  };
  const files = { 'gateway.json': JSON.stringify(gateway), 'own.json': JSON.stringify(own) };
  const { problems } = await checkFiles([folderWith(files)]);
  return problems.map(({ field, reason }) => `${field} ${reason}`);
}

const value = '192.0.2.7';
const onNodes = { service: { type: 'NodePort' } };

test.each([
  [
    'a reserved label',
    { infrastructure: { labels: { 'sidecar.istio.io/inject': 'true' } } },
    'spec.infrastructure.labels Invalid',
  ],
  [
    'a reserved annotation',
    { infrastructure: { annotations: { 'linkerd.io/inject': 'enabled' } } },
    'spec.infrastructure.annotations Invalid',
  ],
  ['a listener on the admin port', { port: 19_876 }, 'spec.listeners Invalid'],
  [
    'a static address without a load balancer',
    { addresses: [{ value }], parameters: onNodes },
    'spec.addresses AddressNotUsable',
  ],
  [
    'the same beside an address in the cluster',
    { addresses: [{ routability: 'Cluster' }, { value }], parameters: onNodes },
    'spec.addresses AddressNotUsable',
  ],
])('check reports %s', async (_, gateway, problem) => {
  expect(await problemsOf(gateway)).toEqual([problem]);
});

test.each([
  ["Cilium's BGP label", { infrastructure: { labels: { 'bgp.cilium.io/advertise': 'edge' } } }],
  ['a listener on a port that the admin API has left', { port: 19_876, parameters: { adminPort: 19_877 } }],
  ['a static address on a load balancer', { addresses: [{ value }] }],
  ['a fixed cluster IP', { addresses: [{ value, routability: 'Cluster' }], parameters: onNodes }],
])('check passes %s', async (_, gateway) => {
  expect(await problemsOf(gateway)).toEqual([]);
});
