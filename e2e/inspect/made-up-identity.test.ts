import { globSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { freePort, send, startBackend, startGateway } from '../../dataplane/testing/index.ts';
import { explain } from '../../cli/tools/explain/explain.ts';
import { modelOf } from '../../cli/tools/dry-run/model.ts';
import { backend, gateway, policy, route } from '../testing/manifests.ts';
import { ROOT } from '../testing/sluice.ts';
import { inventoryOf } from './inventory.testing.ts';

test('a serving proxy takes no made-up identity, even in a process that has just explained one', async () => {
  const [port, app] = [await freePort(), await startBackend()];
  const authentication = [{ name: 'keys', apiKey: { consumerSelector: { matchLabels: { api: 'orders' } } } }];
  const inventory = await inventoryOf(
    gateway(port),
    backend('app', app.port),
    route('orders', 'app'),
    policy('AuthPolicy', 'orders', { authentication }),
  );
  const [url, identity] = [`http://127.0.0.1:${port}/orders`, { subject: 'ann' }];
  expect((await explain(inventory, { url, identity })).response.status).toBe(200);

  // It is offered by each way in: the options, and every part of the config.
  const method = vi.fn(async () => ({ authenticate: () => ({ ...identity, scopes: [], claims: {} }) }));
  const features = [{ role: 'policy', kind: 'AuthPolicy', load: method }];
  const offer = { standIns: { method, check: method, features }, features, identity };
  const resources = Object.values((await modelOf(inventory)).configs.get('default/edge'))
    .flatMap(({ upserts }) => upserts)
    .map((resource) => ({
      ...resource,
      ...offer,
      config: resource.config && { ...resource.config, ...offer },
    }));
  await startGateway(resources, offer);

  expect((await send(url)).status).toBe(401);
  expect(method).not.toHaveBeenCalled();
  expect(app.requests).toEqual([]);
});

test('only a dry run supplies the stand-ins, and neither half can import one', () => {
  const sources = globSync('{common,crds,controller,dataplane,cli,web}/**/*.ts', { cwd: ROOT }).filter(
    (file) => !/\.test\.ts$|testing/.test(file),
  );
  const holding = (pattern: RegExp) =>
    sources.filter((file) => pattern.test(readFileSync(join(ROOT, file), 'utf8')));
  expect(holding(/\bcreateAuthKind\(\w+,/)).toEqual(['cli/tools/dry-run/stand-in-auth.ts']);
  expect(
    holding(/\bAuthStandIns\b/).filter((file) => !/^(cli|dataplane\/features\/auth)\//.test(file)),
  ).toEqual([]);
  const importers = holding(/['"][./]+\/(web|cli)\//).map((file) => file.split('/')[0]);
  expect(new Set(importers)).toEqual(new Set(['cli', 'web']));
});

test.each([
  [{ subject: 'ann', consumer: 'acme' }, 200],
  [{ subject: 'ann', consumer: 'default/acme', method: 'sso' }, 200],
  [{ subject: 'ann', consumer: 'other/acme' }, 401],
  [{ subject: 'ann', consumer: 'nobody' }, 401],
  [{ consumer: 'acme' }, 401],
])('under a login and a key, %j gets %i', async (identity, status) => {
  const targetRefs = [{ group: 'gateway.networking.k8s.io', kind: 'Gateway', name: 'edge' }];
  const authorization = [
    { name: 'both', expression: "identity.subject == 'ann' && consumer.name == 'acme'" },
  ];
  const login = [{ name: 'sso', jwt: { issuer: 'https://login.test' } }];
  const inventory = await inventoryOf(
    gateway(80),
    backend('app', 3000),
    route('orders', 'app'),
    policy('AuthPolicy', 'login', { targetRefs, authentication: login, authorization }),
    policy('AuthPolicy', 'orders', { authentication: [{ name: 'keys', apiKey: { consumerSelector: {} } }] }),
    { apiVersion: 'gateway.sluice.dev/v1alpha1', kind: 'Consumer', metadata: { name: 'acme' }, spec: {} },
  );
  const { response } = await explain(inventory, { url: 'http://localhost/orders', identity });
  expect(response.status).toBe(status);
});
