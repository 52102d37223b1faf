import { globSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { folderWith } from '../../controller/sources/files/testing/files.ts';
import { checkPartial } from '../../cli/tools/lint/partial.ts';
import { gateway, policy } from '../testing/manifests.ts';
import { ROOT, sluice } from '../testing/sluice.ts';
import { folderOf, on, routeOf, service, target } from './inventory.testing.ts';

const GROUP = 'gateway.sluice.dev';
const platform = { parentRefs: [{ name: 'edge', namespace: 'infra', sectionName: 'https', port: 443 }] };
const route = routeOf('app', [on('/')], platform);
const stored = (name: string) => ({ name, key: 'k' });
const jwt = { name: 'sso', jwt: { issuer: 'https://login.test', jwks: { secretRef: stored('keys') } } };
const named = (kind: string, name: string) => ({
  filters: [{ type: 'ExtensionRef', extensionRef: { group: GROUP, kind, name } }],
});

async function findings(...manifests: object[]) {
  const { problems, warnings } = await checkPartial([folderOf(manifests)]);
  return [...problems, ...warnings].map(({ reason, field, message }) => `${reason} ${field}: ${message}`);
}

test('what the files do not hold is taken on trust, and listed', async () => {
  const folder = folderOf([route, policy('AuthPolicy', 'app', { authentication: [jwt] })]);
  expect((await sluice(['check', folder])).code).toBe(1);
  const { code, stdout } = await sluice(['check', '--partial', folder]);
  expect(stdout).toContain('Taken on trust: Gateway infra/edge, Secret default/keys, Service default/app.');
  expect(stdout).not.toContain('False');
  expect(code).toBe(0);
});

const parametersRef = { group: GROUP, kind: 'GatewayParameters', name: 'big' };
const https = {
  name: 'https',
  protocol: 'HTTPS',
  port: 443,
  tls: { certificateRefs: [{ name: 'tls', namespace: 'certs' }] },
};
const picky = {
  name: 'http',
  protocol: 'HTTP',
  port: 80,
  allowedRoutes: { namespaces: { from: 'Selector', selector: { matchLabels: { team: 'a' } } } },
};

test.each<[string, object[]]>([
  [
    'a class, parameters and a certificate',
    [gateway(80, { gatewayClassName: 'public', infrastructure: { parametersRef }, listeners: [https] })],
  ],
  ["a namespace's labels", [gateway(80, { listeners: [picky] }), routeOf('app', [on('/')])]],
  ['a ListenerSet', [routeOf('app', [on('/')], { parentRefs: [{ kind: 'ListenerSet', name: 'team' }] })]],
  ['a default Gateway', [routeOf('app', [on('/')], { parentRefs: [], useDefaultGateways: 'All' })]],
  ['a grant', [routeOf('app', [{ backendRefs: [{ name: 'db', namespace: 'data', port: 1 }] }])]],
  ['a TCP listener', [{ ...routeOf('db', [{}]), kind: 'TCPRoute' }, routeOf('app', [on('/')])]],
  ['a policy in a filter', [routeOf('app', [named('AuthPolicy', 'staff')])]],
  [
    'a Composition',
    [routeOf('app', [{ backendRefs: [{ group: GROUP, kind: 'Composition', name: 'home' }] }])],
  ],
  ['a target', [policy('AuthPolicy', 'app', { authentication: [jwt] })]],
  ['a listener', [policy('AuthPolicy', 'app', { authentication: [jwt], ...target('Gateway', 'edge', 'x') })]],
  [
    'selected routes',
    [
      policy('CachePolicy', 'app', {
        targetRefs: undefined,
        targetSelectors: [{ kind: 'HTTPRoute', matchLabels: { a: 'b' } }],
      }),
    ],
  ],
  ['a document', [route, policy('ValidationPolicy', 'app', { openAPI: { configMapRef: stored('specs') } })]],
  [
    "a Service's port",
    [
      route,
      policy('BackendPolicy', 'app', {
        targetRefs: [{ group: '', kind: 'Service', name: 'app', sectionName: 'web' }],
      }),
    ],
  ],
  [
    'a sibling of what is here',
    [routeOf('app', [{ backendRefs: [{ name: 'app-v2', port: 80 }] }]), service('app-v1'), service('app')],
  ],
])('trusts %s', async (_, manifests) => {
  expect(await findings(manifests)).toEqual([]);
});

test.each(
  globSync('examples/{shop,cluster,quickstart}/*.yaml', { cwd: ROOT }).filter(
    (path) => !path.includes('kustomization'),
  ),
)('%s passes alone', async (path) => {
  const { problems, warnings } = await checkPartial([join(ROOT, path)]);
  expect([...problems, ...warnings.filter(({ reason }) => reason !== 'Unattached')]).toEqual([]);
});

test('a tier in another case is found, though the routes and some policies are elsewhere', async () => {
  const callers = readFileSync(join(ROOT, 'examples/shop/callers.yaml'), 'utf8').replace(
    "== 'gold'",
    "== 'Gold'",
  );
  const orders = readFileSync(join(ROOT, 'examples/shop/orders.yaml'), 'utf8').split('---')[0]!;
  for (const text of [callers, `${callers}---\n${orders}`]) {
    const { warnings } = await checkPartial([folderWith({ 'a.yaml': text })]);
    expect(warnings).toContainEqual(
      expect.objectContaining({ reason: 'UnknownName', field: 'spec.limits[1].when' }),
    );
  }
});

const graphQL = {
  operation: { configMapRef: stored('queries') },
  variables: [{ name: 'id', value: 'identity.subjct' }],
};

test.each<[RegExp, object[]]>([
  [
    /^Invalid spec.authorization\[0\].expression/,
    [
      route,
      policy('AuthPolicy', 'app', {
        authentication: [jwt],
        authorization: [{ name: 'a', expression: 'source.address == ""' }],
      }),
    ],
  ],
  [/^Invalid spec.graphQL.variables\[0\].value/, [route, policy('TransformPolicy', 'app', { graphQL })]],
  [/spec.rules\[0\].matches\[0\].path/, [routeOf('app', [on('/(', {}, 'RegularExpression')], platform)]],
  [/^Shadowed spec.rules\[1\]/, [routeOf('app', [on('/'), on('/')], platform)]],
  [
    /^BackendNotFound .*port/,
    [routeOf('app', [{ backendRefs: [{ name: 'app', port: 81 }] }]), service('app')],
  ],
  [
    /^TargetNotFound .*sectionName/,
    [route, policy('CachePolicy', 'app', target('HTTPRoute', 'app', 'nope'))],
  ],
  [
    /^NoMatchingParent/,
    [gateway(80), routeOf('app', [on('/')], { parentRefs: [{ name: 'edge', sectionName: 'x' }] })],
  ],
  [
    /^LikelyTypo spec.targetRefs\[0\].*mean HTTPRoute default\/app/,
    [route, policy('CachePolicy', 'apq', {})],
  ],
  [/^LikelyTypo spec.parentRefs\[0\].*mean Gateway default\/edge/, [route, gateway(80)]],
  [/^LikelyTypo spec.gatewayClassName.*sluice/, [gateway(80, { gatewayClassName: 'sluce' })]],
  [
    /^LikelyTypo .*backendRefs\[0\].*Service default\/orders/,
    [routeOf('app', [{ backendRefs: [{ name: 'ordres', port: 80 }] }]), service('orders')],
  ],
])('still finds %s', async (expected, manifests) => {
  expect(await findings(manifests)).toEqual([expect.stringMatching(expected)]);
});
