import { join } from 'node:path';
import { expect, test } from 'vitest';
import { tool } from '../../hack/tools/index.ts';
import { run } from '../../hack/tools/process.ts';
import { checkFiles } from '../../controller/sources/files/check.ts';
import { folderWith } from '../../controller/sources/files/testing/files.ts';
import { findWarnings } from '../../cli/tools/lint/warnings.ts';
import { annotation } from '../../cli/tools/output/annotations.ts';
import { gateway, policy, toYaml } from '../testing/manifests.ts';
import { ROOT, sluice } from '../testing/sluice.ts';
import { folderOf, on, routeOf, service } from './inventory.testing.ts';

const base = [gateway(80), service('app')];

async function warnings(...manifests: object[]) {
  const result = await checkFiles([folderOf([base, manifests])], findWarnings);
  expect(result.problems).toEqual([]);
  return result.warnings.map(({ object, field, reason }) => `${reason} ${object} ${field}`);
}

test('a rule is shadowed only if it can get no request at all', async () => {
  const headers = ['a', 'b'].map((name) => ({ name, value: '1' }));
  expect(
    await warnings(
      routeOf('a', [
        on('/'),
        on('/x'),
        on('/x/'),
        on('/h', { headers }),
        on('/re/.*', {}, 'RegularExpression'),
      ]),
      routeOf('b', [
        on('/h', { headers: headers.toReversed() }),
        on('/re/deep'),
        on('/re'),
        on('/x', { method: 'GET' }),
      ]),
      routeOf('c', [{ matches: [...on('/x').matches, ...on('/own').matches] }]),
      routeOf('d', [on('/x')], { hostnames: ['a.test'] }),
    ),
  ).toEqual([
    'Shadowed HTTPRoute default/a spec.rules[2]',
    'Shadowed HTTPRoute default/b spec.rules[0]',
    'Shadowed HTTPRoute default/b spec.rules[1]',
  ]);
});

test('a warning names the expression that the router prefers', async () => {
  const rules = ['/.*', '/api/.*', '/api/v2/.*'].map((path) => on(path, {}, 'RegularExpression'));
  const route = routeOf('a', [...rules, on('/api/v1'), on('/')]);
  const result = await checkFiles([folderOf([base, route])], findWarnings);
  expect(result.warnings.map(({ message }) => /loses to rule (\d)/.exec(message)[1])).toEqual(['1', '0']);
});

test('header names that differ in case are the same match', async () => {
  const rules = ['X-A', 'x-a'].map((name) => on('/', { headers: [{ name, value: '1' }] }));
  expect(await warnings(routeOf('a', rules))).toEqual(['Shadowed HTTPRoute default/a spec.rules[1]']);
});

test('a BackendPolicy for a port that no route uses gets a warning', async () => {
  const ports = [
    { name: 'web', port: 80 },
    { name: 'admin', port: 81 },
  ];
  const policies = ports.map(({ name }) =>
    policy('BackendPolicy', name, {
      targetRefs: [{ group: '', kind: 'Service', name: 'two', sectionName: name }],
    }),
  );
  const route = routeOf('a', [{ backendRefs: [{ name: 'two', port: 80 }] }]);
  expect(await warnings({ ...service('two'), spec: { ports } }, route, ...policies)).toEqual([
    'Unattached BackendPolicy default/admin spec.targetRefs',
  ]);
});

test('a policy that applies to no request gets a warning', async () => {
  const forService = (name: string) =>
    policy('BackendPolicy', name, {
      targetRefs: [{ group: '', kind: 'Service', name }],
      loadBalancer: { algorithm: 'RoundRobin' },
    });
  const limits = [{ name: 'a', requests: 1, window: '1s' }];
  expect(
    await warnings(
      routeOf('used', [on('/')]),
      service('idle'),
      policy('RateLimitPolicy', 'used', { limits }),
      policy('RateLimitPolicy', 'loose', { limits, targetRefs: undefined }),
      forService('app'),
      forService('idle'),
    ),
  ).toEqual([
    'Unattached RateLimitPolicy default/loose spec',
    'Unattached BackendPolicy default/idle spec.targetRefs',
  ]);
});

test('a Default login that gives way to a policy with none is a warning', async () => {
  const platform = policy('AuthPolicy', 'platform', {
    targetRefs: undefined,
    targetSelectors: [{ kind: 'Gateway' }],
    inheritance: 'Default',
    authentication: [{ name: 'users', jwt: { issuer: 'https://login.invalid' } }],
    forward: { headers: [{ name: 'X-User-ID', expression: 'identity.subject' }] },
  });
  const authorization = [{ name: 'office', sourceIP: { allow: ['192.0.2.0/24'] } }];
  const beside = (spec: object) =>
    warnings(
      routeOf('orders', [on('/orders')]),
      routeOf('other', [on('/other')]),
      platform,
      policy('AuthPolicy', 'orders', { authorization, ...spec }),
    );
  expect(await beside({})).toEqual(['GuardsDropped AuthPolicy default/platform spec']);
  expect(await beside({ authentication: [{ name: 'guests', anonymous: {} }] })).toEqual([]);
});

test('check reads what helm and kustomize print, and a warning leaves the exit code alone', async () => {
  const folder = folderWith({
    'kustomization.yaml': 'namespace: shop\nresources: [all.yaml]\n',
    'all.yaml': toYaml([base, routeOf('a', [on('/'), on('/')])]),
  });
  const [helm, kustomize] = await Promise.all([
    tool('helm').then((path) => run(path, ['template', 'sluice', join(ROOT, 'charts/sluice')])),
    tool('kubectl').then((path) => run(path, ['kustomize', folder])),
  ]);
  const { code, stdout } = await sluice(['check', '-', '-o', 'github'], {
    input: `${helm}\n---\n${kustomize}`,
  });
  expect(stdout).toMatch(/^GatewayClass +sluice +Accepted/m);
  expect(stdout).toMatch(/^::warning title=Shadowed::<stdin>:\d+: HTTPRoute shop\/a: spec.rules\[1\]: /m);
  expect(code).toBe(0);
});

test('an annotation stays one command, whatever the names in it', () => {
  const problem = {
    file: './a,line=9::b.yaml',
    line: 3,
    object: '',
    field: '',
    reason: 'Invalid',
    message: 'x%0A\n::error::y',
  };
  expect(annotation('error', problem)).toBe(
    '::error file=a%2Cline=9%3A%3Ab.yaml,line=3,title=Invalid::x%250A\\u000a::error::y',
  );
});
