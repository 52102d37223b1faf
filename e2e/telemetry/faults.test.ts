import { once } from 'node:events';
import { connect } from 'node:tls';
import { expect, onTestFinished, test } from 'vitest';
import { createAuthority } from '../../dataplane/testing/certificates.ts';
import { freePort, send } from '../../dataplane/testing/index.ts';
import { backend, gateway, policy, route } from '../testing/manifests.ts';
import { runSluice } from '../testing/sluice.ts';

const rule = (expression: string) => ({ authorization: [{ name: 'rule', expression }] });
const limit = (requests: number) => ({ limits: [{ name: 'all', requests, window: '1h' }] });
const onRoute = (name: string) => ({
  targetRefs: [{ group: 'gateway.networking.k8s.io', kind: 'HTTPRoute', name }],
});

test('the access record names the policy that refused, and no other', async () => {
  const [port, closedPort] = [await freePort(), await freePort()];
  const names = ['auth', 'limit', 'valid', 'gone', 'cache', 'broken', 'passes'];
  const service = (name: string) => ({ targetRefs: [{ group: '', kind: 'Service', name }] });
  const missingCa = {
    hostname: 'a.test',
    caCertificateRefs: [{ group: '', kind: 'ConfigMap', name: 'none' }],
  };
  const running = await runSluice([
    gateway(port),
    ['app', 'tls', 'breaker'].map((name) => backend(name, closedPort)),
    names.map((name) => route(name, 'app')),
    ['tls', 'breaker'].map((name) => route(name, name)),
    ['a', 'z'].map((name) => [
      policy('AuthPolicy', name, { ...rule('true'), ...onRoute('auth') }),
      policy('RateLimitPolicy', name, { ...limit(100), ...onRoute('limit') }),
    ]),
    policy('AuthPolicy', 'auth', rule('false')),
    policy('RateLimitPolicy', 'limit', limit(1)),
    policy('ValidationPolicy', 'valid', { contentTypes: ['application/json'] }),
    policy('TransformPolicy', 'gone', {
      deprecation: { since: '2020-01-01T00:00:00Z', sunset: '2021-01-01T00:00:00Z', afterSunset: 'Gone' },
    }),
    policy('CachePolicy', 'cache', {}),
    policy('AuthPolicy', 'broken', rule('1 +')),
    policy('AuthPolicy', 'passes', rule('true')),
    policy('BackendPolicy', 'breaker', { ...service('breaker'), circuitBreaker: { minRequests: 1 } }),
    {
      ...policy('BackendTLSPolicy', 'tls', { ...service('tls'), validation: missingCa }),
      apiVersion: 'gateway.networking.k8s.io/v1',
    },
  ]);
  onTestFinished(() => running.stop());

  const options = {
    valid: { method: 'POST', body: 'text', headers: { 'content-type': 'text/plain' } },
    cache: { headers: { 'cache-control': 'only-if-cached' } },
  };
  const paths = [...names, 'limit', 'tls', 'breaker', 'breaker'];
  for (const path of paths) await send(`http://127.0.0.1:${port}/${path}`, options[path]);
  const records = () => running.logs().filter(({ msg }) => msg === 'request');
  await expect.poll(records).toHaveLength(paths.length);
  expect(
    records().map((record) => record.policy),
    running.program.stderr,
  ).toEqual([
    'AuthPolicy/default/auth',
    undefined,
    'ValidationPolicy/default/valid',
    'TransformPolicy/default/gone',
    'CachePolicy/default/cache',
    'AuthPolicy/default/broken',
    undefined,
    'RateLimitPolicy/default/limit',
    'BackendTLSPolicy/default/tls',
    undefined,
    'BackendPolicy/default/breaker',
  ]);
});

test('a mismatched pair keeps the last good certificate, with a log line and a series that clears', async () => {
  const authority = await createAuthority();
  const [good, next] = await Promise.all([authority.issue('a.test'), authority.issue('a.test')]);
  const port = await freePort();
  const listeners = [
    { name: 'https', protocol: 'HTTPS', port, tls: { certificateRefs: [{ name: 'cert' }] } },
  ];
  const site = ({ certificate, key }: typeof good) => [
    gateway(port, { listeners }),
    {
      apiVersion: 'v1',
      kind: 'Secret',
      metadata: { name: 'cert' },
      stringData: { 'tls.crt': certificate, 'tls.key': key },
    },
  ];
  async function presented(): Promise<string> {
    const socket = connect({ host: '127.0.0.1', port, servername: 'a.test', rejectUnauthorized: false });
    await once(socket, 'secureConnect');
    const pem = socket.getPeerX509Certificate()!.toString().trim();
    socket.destroy();
    return pem;
  }
  const running = await runSluice(site(good));
  onTestFinished(() => running.stop());

  await running.write(site({ ...next, key: good.key }));
  expect(good.certificate).toContain(await presented());
  expect(await running.metrics()).toContain(
    'object_namespace="default",name="edge",reason="LastGoodCertificate"} 1',
  );
  await expect
    .poll(running.logs)
    .toContainEqual(
      expect.objectContaining({ object: 'Gateway/default/edge', reason: 'LastGoodCertificate' }),
    );

  await running.write(site(next));
  expect(next.certificate).toContain(await presented());
  expect(await running.metrics()).not.toContain('sluice_config_problems{');
});
