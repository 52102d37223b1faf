import { afterAll, expect, test } from 'vitest';
import { createAuthority } from '../../dataplane/testing/certificates.ts';
import { startApiServer } from '../../hack/tools/testing/api-server.ts';
import { gateway, route } from '../testing/manifests.ts';
import { createSpace, GATEWAY_CLASS, localService, sluiceCrds, standardCrds } from './testing/cluster.ts';
import { startFollower, startLeader } from './testing/replica.ts';

const server = await startApiServer({
  crds: [
    ...(await standardCrds('gatewayclasses', 'gateways', 'httproutes', 'backendtlspolicies')),
    ...sluiceCrds(),
  ],
  flags: ['--feature-gates=ClusterTrustBundle=true', '--runtime-config=certificates.k8s.io/v1beta1=true'],
});
afterAll(() => server.stop());

const BUNDLES = /clustertrustbundles/;
const [first, renewed] = await Promise.all([createAuthority('First'), createAuthority('Renewed')]);
const sent = ({ certificate }) => certificate.split('\n')[1];

function publish(name, { certificate }) {
  const bundle = {
    apiVersion: 'certificates.k8s.io/v1beta1',
    kind: 'ClusterTrustBundle',
    metadata: { name },
  };
  return server.kubectl(
    ['apply', '-f', '-'],
    JSON.stringify({ ...bundle, spec: { trustBundle: certificate } }),
  );
}

async function trusting(name) {
  const space = await createSpace(server);
  const caCertificateRefs = [{ group: 'certificates.k8s.io', kind: 'ClusterTrustBundle', name }];
  await space.apply(GATEWAY_CLASS, gateway(8080), localService('app', 80), route('app', 'app'), {
    apiVersion: 'gateway.networking.k8s.io/v1',
    kind: 'BackendTLSPolicy',
    metadata: { name: 'app' },
    spec: {
      targetRefs: [{ group: '', kind: 'Service', name: 'app' }],
      validation: { hostname: 'app.test', caCertificateRefs },
    },
  });
  return {
    space,
    resolved: async () => (await space.conditions('BackendTLSPolicy', 'app')).ResolvedRefs,
    offered: async () =>
      (await space.get('GatewayClass', 'sluice')).status.supportedFeatures?.some(
        (each) => each.name === 'ClusterTrustBundle',
      ),
  };
}

test('a bundle that is made, renewed and deleted takes effect', async () => {
  const { space, resolved, offered } = await trusting('company');
  const follower = startFollower((await startLeader(server, space)).url, space);
  await expect.poll(resolved).toBe('False/InvalidCACertificateRef');
  await expect.poll(offered).toBe(true);
  await publish('company', first);
  await expect.poll(follower.text).toContain(sent(first));
  await publish('company', renewed);
  await expect.poll(follower.text).toContain(sent(renewed));
  await server.kubectl(['delete', 'clustertrustbundle', 'company']);
  await expect.poll(follower.text).not.toContain(sent(renewed));
  await expect.poll(resolved).toBe('False/InvalidCACertificateRef');
});

test.each([403, 404])(
  'when bundles begin to answer %i, they stop resolving and other changes flow',
  async (status) => {
    await publish('lasting', first);
    const { space, resolved, offered } = await trusting('lasting');
    const { relay } = await startLeader(server, space);
    await expect.poll(resolved).toBe('True');
    relay.refuse = (line) => (BUNDLES.test(line) ? status : undefined);
    relay.cut(BUNDLES);
    await expect.poll(resolved).toBe('False/InvalidKind');
    await expect.poll(offered).toBe(false);
    await space.apply(route('later', 'app'));
    await expect.poll(() => space.conditions('HTTPRoute', 'later')).toMatchObject({ Accepted: 'True' });
  },
);
