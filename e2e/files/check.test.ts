import { join } from 'node:path';
import { expect, test } from 'vitest';
import { checkFiles } from '../../controller/sources/files/check.ts';
import { folderWith } from '../../controller/sources/files/testing/files.ts';
import { checkText } from '../../cli/tools/lint/text.ts';
import { backend, gateway, policy, route, toYaml } from '../testing/manifests.ts';
import { ROOT, sluice } from '../testing/sluice.ts';

test('check prints each object and exits 0 when all is well', async () => {
  const { code, stdout, stderr } = await sluice(['check', join(ROOT, 'examples/quickstart')]);
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  expect(stdout).toMatch(/^HTTPRoute +default\/app +Accepted, ResolvedRefs$/m);
  expect(stdout).toContain('7 objects, 0 problems.');
});

test('check -o json reads standard input, and places the problems of both the schema and the compiler', async () => {
  const input = toYaml([gateway(8080), route('lost', 'nowhere'), route('typo', 'nowhere', { timeout: {} })]);
  const lineOf = (text: string) => input.split('\n').findIndex((line) => line.includes(text)) + 1;
  const { code, stdout } = await sluice(['check', '-', '-o', 'json'], { input });
  const { objects, problems } = JSON.parse(stdout);
  expect(code).toBe(1);
  expect(objects).toMatchObject([
    { kind: 'Gateway', namespace: 'default', name: 'edge', status: { listeners: [{ attachedRoutes: 1 }] } },
    {
      kind: 'HTTPRoute',
      name: 'lost',
      status: { parents: [{ controllerName: 'sluice.dev/gateway-controller' }] },
    },
    { kind: 'HTTPRoute', name: 'typo', status: {} },
  ]);
  expect(problems).toEqual([
    {
      file: '<stdin>',
      line: lineOf('nowhere'),
      object: 'HTTPRoute default/lost',
      field: expect.stringContaining('spec.rules[0].backendRefs[0]'),
      reason: 'BackendNotFound',
      message: expect.stringContaining('nowhere'),
    },
    {
      file: '<stdin>',
      line: lineOf('timeout:'),
      object: 'HTTPRoute default/typo',
      field: 'spec.rules[0].timeout',
      reason: 'Invalid',
      message: 'unknown field; did you mean timeouts?',
    },
  ]);
});

test('check tells a BackendTLSPolicy that is in use from one that is not', async () => {
  const tlsFor = (name: string) => ({
    apiVersion: 'gateway.networking.k8s.io/v1',
    kind: 'BackendTLSPolicy',
    metadata: { name },
    spec: {
      targetRefs: [{ group: '', kind: 'Service', name }],
      validation: { hostname: 'backend.test', wellKnownCACertificates: 'System' },
    },
  });
  const services = ['used', 'idle'].flatMap((name) => [backend(name, 1), tlsFor(name)]);
  const manifests = toYaml([gateway(80), route('a', 'used'), ...services]);
  const text = checkText(await checkFiles([folderWith({ 'a.yaml': manifests })]));
  expect(text).toMatch(/BackendTLSPolicy +default\/used +Accepted, ResolvedRefs$/m);
  expect(text).toMatch(/BackendTLSPolicy +default\/idle +Valid, not served by Sluice$/m);
});

const limit = { limits: [{ name: 'all', requests: 1, window: '1s' }] };

test.each([
  ['a route whose Gateway is missing', [route('a', 'a'), backend('a', 1)], 'NoMatchingParent'],
  ['a Gateway whose class is missing', [gateway(80, { gatewayClassName: 'slucie' })], 'Pending'],
  ['a route with no parent', [{ ...route('a', 'a'), spec: {} }], 'NoMatchingParent'],
  [
    'a misspelled controller',
    [{ ...gateway(80), kind: 'GatewayClass', spec: { controllerName: 'sluice.io/gateway-controller' } }],
    'Pending',
  ],
  [
    'a policy whose target is missing',
    [gateway(80), policy('RateLimitPolicy', 'a', limit)],
    'TargetNotFound',
  ],
  ['no object at all', [], 'Invalid'],
])('%s is one problem', async (_, manifests, reason) => {
  const { problems } = await checkFiles([folderWith({ 'a.yaml': toYaml(manifests) })]);
  expect(problems).toMatchObject([{ reason }]);
});

test('a reference to an invalid object says so, not that it is missing', async () => {
  const manifests = toYaml([gateway(80), route('a', 'a'), toYaml(backend('a', 1)[0]!).replace('80', '"80"')]);
  const { problems } = await checkFiles([folderWith({ 'a.yaml': manifests })]);
  expect(problems).toMatchObject([
    { message: 'Service default/a is invalid; fix it first' },
    { reason: 'Invalid' },
  ]);
});

test("another controller's Gateway and its routes are left alone", async () => {
  const theirs = { ...gateway(80), kind: 'GatewayClass', spec: { controllerName: 'example.com/other' } };
  const manifests = toYaml([theirs, gateway(80, { gatewayClassName: 'edge' }), route('a', 'a')]);
  const { objects, problems } = await checkFiles([folderWith({ 'a.yaml': manifests })]);
  expect(problems).toEqual([]);
  expect(objects.map(({ status }) => status)).toEqual([{}, {}, {}]);
});

test.each([
  [['chek'], 'Did you mean check?'],
  [['check'], 'missing required argument'],
  [['check', 'absent.yaml'], 'absent.yaml: no such file or folder'],
  [['check', '.', '-o', 'xml'], 'text, json'],
  [['run', '.', '--admin', '9090'], 'Give IP:PORT'],
  [['run', '.', '--redis', 'http://:hunter2@127.0.0.1'], 'A Redis URL is'],
])('sluice %j is a wrong call', async (args, message) => {
  const { code, stderr } = await sluice(args, { cwd: folderWith({}) });
  expect(code).toBe(2);
  expect(stderr).toContain(message);
  expect(stderr).not.toContain('hunter2');
});

test('--help lists the commands, and --version gives the version', async () => {
  const { code, stdout } = await sluice(['--help']);
  expect(code).toBe(0);
  for (const name of ['demo', 'run', 'check', 'key', 'controller', 'proxy'])
    expect(stdout).toContain(`\n  ${name} `);
  expect(await sluice(['--version'])).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^\d+\.\d+\.\d+/),
  });
});
