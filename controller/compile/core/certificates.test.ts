import { expect, test } from 'vitest';
import { createAuthority } from '../../../dataplane/testing/certificates.ts';
import { gateway, object, ourClass, tlsSecret, World } from '../testing/world.ts';

const authority = await createAuthority();
const [good, next] = await Promise.all([authority.issue('a.test'), authority.issue('a.test')]);
const secret = (pair, uid = 'first') => {
  const plain = tlsSecret('certs/a', pair);
  return { ...plain, metadata: { ...plain.metadata, uid } };
};
const mismatched = { ...next, key: good.key };
const grant = object('ReferenceGrant certs/edge', {
  spec: {
    from: [{ group: 'gateway.networking.k8s.io', kind: 'Gateway', namespace: 'default' }],
    to: [{ group: '', kind: 'Secret' }],
  },
});
const ref = { name: 'a', namespace: 'certs' };
const edge = (port, tls) =>
  gateway('edge', {
    listeners: [{ name: 'https', port, protocol: 'HTTPS', tls: { certificateRefs: [ref] } }],
    tls: { backend: { clientCertificateRef: ref }, ...tls },
  });
const listenerOf = (world) => world.resource('listener:Gateway/default/edge/https');
const served = (world) =>
  [listenerOf(world).tls.certificates[0], world.resource('settings:settings').backendClientCertificate].map(
    (pair) => pair?.certificate,
  );

test.each([mismatched, { certificate: 'junk', key: '' }])(
  'a broken pair keeps the last good one: %#',
  (bad) => {
    const world = new World([ourClass, grant, secret(good), edge(443)]);
    world.put(secret(bad));
    world.put(edge(8443));
    expect(served(world)).toEqual([good.certificate, good.certificate]);
    expect(world.reports.get('Gateway/default/edge').problems.map(({ reason }) => reason)).toEqual([
      'InvalidClientCertificateRef',
      'LastGoodCertificate',
      'InvalidCertificateRef',
      'LastGoodCertificate',
    ]);
    world.put(secret(next));
    expect(served(world)).toEqual([next.certificate, next.certificate]);
    expect(world.reports.get('Gateway/default/edge').problems).toEqual([]);
  },
);

test.each([
  ['the Secret is deleted', (world) => world.remove(secret(good))],
  ['the Secret is made anew', (world) => world.put(secret(mismatched, 'second'))],
  ['the grant is withdrawn', (world) => world.remove(grant)],
])('neither the controller nor a proxy may keep it once %s', (_, change) => {
  const world = new World([ourClass, grant, secret(good), edge(443)], { proxiesMayBeOlder: true });
  const { source } = listenerOf(world).tls.certificates[0];
  world.put(secret(mismatched));
  change(world);
  expect(served(world)).toEqual([undefined, undefined]);
  expect(listenerOf(world).brokenSources ?? []).not.toContain(source);
});

test('a listener that cannot check its clients gets no certificate back from a proxy', () => {
  const world = new World([ourClass, grant, secret(mismatched), edge(443)], { proxiesMayBeOlder: true });
  expect(listenerOf(world).brokenSources).toHaveLength(1);
  const validation = { caCertificateRefs: [{ group: '', kind: 'ConfigMap', name: 'missing' }] };
  world.put(edge(443, { frontend: { default: { validation } } }));
  expect(listenerOf(world).brokenSources).toBeUndefined();
});
