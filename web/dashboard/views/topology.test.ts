import { expect, test } from 'vitest';
import { gateway, policy, route } from '../../../e2e/testing/manifests.ts';
import { admit } from '../../../controller/sources/files/validate/admit.ts';
import { CONTROLLER_NAME } from '../../../crds/names.ts';
import { modelOf } from '../../../cli/tools/dry-run/model.ts';
import { topologyOf } from './topology.ts';

const CLASS = {
  apiVersion: 'gateway.networking.k8s.io/v1',
  kind: 'GatewayClass',
  metadata: { name: 'sluice' },
  spec: { controllerName: CONTROLLER_NAME },
};
const SERVICE = {
  apiVersion: 'v1',
  kind: 'Service',
  metadata: { name: 'app' },
  spec: { ports: [{ port: 80 }] },
};

async function backendWith(...more: object[]) {
  const manifests = structuredClone([CLASS, gateway(80), route('app', 'app'), SERVICE, ...more]);
  const objects = await Promise.all(manifests.map(async (each) => (await admit(each)).object));
  const model = await modelOf({ source: 'files', objects, refusals: {}, problems: [], unseen: [] });
  return topologyOf(model, []).routes[0].backends[0];
}

test('a Service with no endpoints is failing, unless SRV records stand in for them', async () => {
  const discovered = policy('BackendPolicy', 'app', {
    targetRefs: [{ group: '', kind: 'Service', name: 'app' }],
    discovery: { srv: { name: '_http._tcp.app.test' } },
  });
  expect(await backendWith()).toMatchObject({ health: 'failing', detail: 'no ready endpoint' });
  expect(await backendWith(discovered)).toMatchObject({
    health: 'ok',
    detail: 'SRV records of _http._tcp.app.test',
  });
});
