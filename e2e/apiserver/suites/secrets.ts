import { createHash } from 'node:crypto';
import { expect, test } from 'vitest';
import type { ApiServer } from '../../../hack/tools/testing/api-server.ts';
import { createAuthority } from '../../../dataplane/testing/certificates.ts';
import { backend, gateway, policy, route } from '../../testing/manifests.ts';
import { configMap, createSpace } from '../testing/cluster.ts';
import { credentialsFor, startFollower, startLeader, startReplica, subscribe } from '../testing/replica.ts';

const authority = await createAuthority();
const [first, renewed] = await Promise.all([authority.issue('a.test'), authority.issue('a.test')]);
/** Of a length whose base64 has no padding, so that it is also the start of a longer value's. */
const UNUSED = 'nobody-needs-me';
const FETCH = /(secrets|configmaps)\?fieldSelector=metadata\.name=([\w-]+)/;

function secret(name: string, stringData: Record<string, string>, type = 'Opaque') {
  return { apiVersion: 'v1', kind: 'Secret', metadata: { name }, type, stringData };
}

function certificate(name: string, pair: typeof first) {
  return secret(name, { 'tls.crt': pair.certificate, 'tls.key': pair.key });
}

function https(name: string) {
  const tls = { certificateRefs: [{ name }] };
  return gateway(0, { listeners: [{ name: 'https', protocol: 'HTTPS', port: 8443, tls }] });
}

/** As it stands in a message of the stream. */
const sent = (pair: typeof first): string => JSON.stringify(pair.certificate).slice(1, -1);
const refuseFetches = (line: string): number | undefined => (FETCH.test(line) ? 500 : undefined);

export function secrets(server: ApiServer): void {
  test('only those that an object names are read and held, and only while it does', async () => {
    const space = await createSpace(server);
    await space.apply(gateway(8080), certificate('cert', first), secret('idle', { a: UNUSED }));
    await space.apply(
      configMap('notes', { a: UNUSED }),
      secret('release', { a: UNUSED }, 'helm.sh/release.v1'),
    );
    const { relay, url, metrics } = await startLeader(server, space);
    const held = async () => Number(/^sluice_controller_objects (\d+)/m.exec(await metrics())![1]);
    const before = await held();
    const follower = startFollower(url, space);

    await space.apply(secret('idle', { a: `${UNUSED}, edited` }), https('cert'));
    await expect.poll(follower.text).toContain(sent(first));
    expect(await held()).toBe(before + 1);
    await space.apply(https('release'));
    await expect.poll(follower.text).not.toContain(sent(first));
    expect(await held()).toBe(before);

    expect(relay.seen(FETCH).map((line) => FETCH.exec(line)![2])).toEqual(['cert']);
    expect(relay.received()).toContain(btoa(first.certificate));
    expect(relay.received()).not.toMatch(new RegExp(`${UNUSED}|${btoa(UNUSED)}`));
  });

  test('one that is renewed, deleted or made late takes effect, on a standby too', async () => {
    const space = await createSpace(server);
    await space.apply(https('cert'));
    const leader = await startLeader(server, space);
    const standby = await startReplica(server, space);
    const follower = startFollower(standby.url, space);
    await space.apply(certificate('cert', first));
    await expect.poll(follower.text).toContain(sent(first));
    await space.delete('Secret', 'cert');
    await expect.poll(follower.text).not.toContain(sent(first));
    await space.apply(certificate('cert', first), certificate('cert', renewed));
    await expect.poll(follower.text).toContain(sent(renewed));

    await expect.poll(standby.relay.received).toContain(btoa(renewed.certificate));
    standby.relay.refuse = refuseFetches;
    await leader.controller.stop();
    await expect.poll(() => follower.snapshots).toBe(2);
    expect(follower.text()).toContain(sent(renewed));
  });

  test('the start waits for them', async () => {
    const space = await createSpace(server);
    await space.apply(certificate('cert', first), https('cert'));
    const { controller, relay, url, leads } = await startReplica(server, space, { refuse: refuseFetches });
    await expect.poll(() => relay.seen(FETCH).length).toBeGreaterThan(1);
    expect([controller.ready, controller.leading]).toEqual([false, false]);

    relay.refuse = () => undefined;
    await leads();
    const stream = await subscribe(url, `${space.namespace}/edge`, await credentialsFor(space));
    expect(JSON.stringify((await stream.read()).messages[0])).toContain(sent(first));
  });

  test('while one cannot be fetched, only its users wait', async () => {
    const space = await createSpace(server);
    const [service, slice] = backend('app', 80);
    const endpoints = (address: string) => ({ ...slice, endpoints: [{ addresses: [address] }] });
    const key = 'k'.repeat(40);
    await space.apply(certificate('old', first), certificate('new', renewed), secret('keys', { key }));
    await space.apply(https('old'), service!, endpoints('192.0.2.1'), route('open', 'app'));
    const { relay, url, metrics } = await startLeader(server, space);
    const stream = await subscribe(url, `${space.namespace}/edge`, await credentialsFor(space));
    await stream.read();

    relay.refuse = (line) => (/metadata\.name=(new|stuck)/.test(line) ? 500 : undefined);
    await space.apply(https('new'));
    await expect.poll(metrics).toContain('sluice_controller_watches_current 0');
    await space.apply(
      {
        apiVersion: 'gateway.sluice.dev/v1alpha1',
        kind: 'Consumer',
        metadata: { name: 'acme' },
        spec: { apiKeys: [{ secretRef: { name: 'keys', key: 'key' } }] },
      },
      policy('AuthPolicy', 'guarded', {
        authentication: [{ name: 'keys', apiKey: { consumerSelector: {} } }],
      }),
      route('guarded', 'app'),
      endpoints('192.0.2.2'),
    );
    await expect.poll(stream.text).toContain('192.0.2.2');
    await expect.poll(stream.text).toContain(`HTTPRoute/${space.namespace}/guarded`);
    await expect.poll(stream.text).toContain(createHash('sha256').update(key).digest('hex'));
    await space.delete('Consumer', 'acme');
    await expect.poll(stream.text).toMatch(/"removals":\["consumer:/);
    expect(stream.text()).not.toMatch(/Broken|"certificates":\[\]/);

    const jwt = {
      issuer: 'https://a.test',
      audiences: ['a'],
      jwks: { secretRef: { name: 'stuck', key: 'a' } },
    };
    await space.apply(
      secret('stuck', { a: '{}' }),
      policy('AuthPolicy', 'open', { authentication: [{ name: 'jwt', jwt }] }),
    );
    await expect.poll(stream.text).toContain('Broken');
    await expect
      .poll(async () => JSON.stringify(await space.get('AuthPolicy', 'open')))
      .toContain('cannot be fetched');
    expect(stream.text()).not.toContain(sent(renewed));

    relay.refuse = () => undefined;
    await expect.poll(stream.text).toContain(sent(renewed));
    await expect.poll(metrics).toContain('sluice_controller_watches_current 1');
  });

  test('a broken renewal keeps the last good certificate, through a restart, until the Secret goes', async () => {
    const space = await createSpace(server);
    const tls = { backend: { clientCertificateRef: { name: 'cert' } } };
    const edge = https('cert');
    await space.apply(certificate('cert', first), { ...edge, spec: { ...edge.spec, tls } });
    const leader = await startLeader(server, space);
    const follower = startFollower(leader.url, space);
    const uses = () => follower.text().split(sent(first)).length - 1;
    await expect.poll(uses).toBe(2);

    await space.apply(certificate('cert', { ...renewed, key: first.key }));
    await expect.poll(leader.metrics).toContain('name="edge",reason="LastGoodCertificate"} 1');
    await expect.poll(() => space.events()).toContain('Gateway edge LastGoodCertificate');
    await expect
      .poll(async () => JSON.stringify(await space.get('Gateway', 'edge')))
      .toContain('still serves');
    expect(uses()).toBe(2);

    await leader.controller.stop();
    await startLeader(server, space, {}, Number(leader.url.port));
    await expect.poll(follower.text).toContain('brokenSources');
    expect([follower.snapshots, uses()]).toEqual([2, 2]);

    await space.delete('Secret', 'cert');
    await expect.poll(uses).toBe(0);
  });
}
