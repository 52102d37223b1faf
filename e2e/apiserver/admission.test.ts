import { join } from 'node:path';
import { Agent, request } from 'undici';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { parse } from 'yaml';
import { gatewayApiCrds, tool } from '../../hack/tools/index.ts';
import { freePorts, run } from '../../hack/tools/process.ts';
import { startApiServer } from '../../hack/tools/testing/api-server.ts';
import { KINDS } from '../../controller/kinds.ts';
import { Program, ROOT, sluice, startSluice } from '../testing/sluice.ts';
import { startReplica } from './testing/replica.ts';

const server = await startApiServer({ crds: await gatewayApiCrds('standard') });
const [port, adminPort] = await freePorts(2);
const HOST = 'sluice-controller.system.svc';
const CONFIGURATION = 'validatingwebhookconfiguration/sluice-controller';
let controller: Program;

async function release(gatewayDefaults: object = {}, ...flags: string[]): Promise<string> {
  const args = ['upgrade', '--install', 'sluice', join(ROOT, 'charts/sluice'), '-n=system', '--values=-'];
  const input = JSON.stringify({ watchNamespaces: ['shop'], webhook: { port }, gatewayDefaults });
  return run(await tool('helm'), [...args, ...flags], { input, env: { KUBECONFIG: server.kubeconfig } });
}

/** With the rights that the chart gives it. */
async function startController(...flags: string[]): Promise<Program> {
  const kubeconfig = await server.kubeconfigFor('system', 'sluice-controller');
  const line = `controller --no-provision --namespace=system --watch-namespace=shop --watch-namespace=system --listen=127.0.0.1:0`;
  return startSluice([...line.split(' '), `--kubeconfig=${kubeconfig}`, ...flags]);
}
const startServing = () => startController('--admin=127.0.0.1:0', `--webhook-listen=127.0.0.1:${port}`);

const manifest = (kind: string, spec: string, name = 'a', namespace = 'shop') =>
  JSON.stringify({
    apiVersion: 'gateway.sluice.dev/v1alpha1',
    kind,
    metadata: { name, namespace },
    spec: parse(spec),
  });

async function apply(input: string, ...flags: string[]) {
  const args = ['--kubeconfig', server.kubeconfig, 'apply', '--server-side', '-f-', ...flags];
  const program = new Program(await tool('kubectl'), args, { input });
  return { code: await program.exited, stderr: program.stderr };
}

const eventually = <T>(check: () => T) => vi.waitFor(check, { timeout: 45_000, interval: 250 });
const get = async (...what: string[]) => JSON.parse(await server.kubectl(['get', '-o=json', ...what]));
const limit = (by: string) => `{limits: [{name: a, requests: 1, window: 1s, by: [${by}]}]}`;
const invalid = (name?: string, namespace?: string) =>
  manifest('RateLimitPolicy', limit('source.address'), name, namespace);
const refusing = () =>
  eventually(async () => expect((await apply(invalid(), '--dry-run=server')).code).toBe(1));

beforeAll(async () => {
  for (const name of ['system', 'shop', 'other']) await server.kubectl(['create', 'namespace', name]);
  await release();
  // No pod runs here, so the Service leads to this machine. The API server still checks the Service's name.
  const spec = { type: 'ExternalName', externalName: '127.0.0.1', clusterIP: null, clusterIPs: null };
  await server.kubectl([
    'patch',
    '-n=system',
    'service/sluice-controller',
    '--type=merge',
    '-p',
    JSON.stringify({ spec }),
  ]);
  await eventually(() => server.kubectl(['apply', '--server-side', '-f-'], invalid('early')));
  controller = await startServing();
  await vi.waitUntil(() => controller.stdout.includes('every watch has synced'), { timeout: 45_000 });
  await refusing();
}, 180_000);

afterAll(async () => {
  controller?.child.kill();
  await server.stop();
});

const INVALID = {
  AuthPolicy: '{authorization: [{name: a, sourceIP: {deny: [10.0.0.0/33]}}]}',
  RateLimitPolicy: limit('source.address'),
  CachePolicy: '{varyBy: ["1 +"]}',
  ValidationPolicy: '{jsonSchema: {inline: "{"}}',
  TransformPolicy: '{pathRegex: {pattern: "(", replacement: /}}',
  HTTPPolicy: '{response: {headers: {set: [{name: a, expression: "1 +"}]}}}',
  BackendPolicy: '{targetRefs: [{group: "", kind: Service, name: a}], slowStart: {window: 2h}}',
  Canary:
    '{targetRef: {group: gateway.networking.k8s.io, kind: HTTPRoute, name: a}, backendRef: {name: a, port: 80}, steps: [50, 10]}',
  Composition: '{calls: [{name: a, backendRef: {name: a, port: 80}, path: /}], response: calls.b.body}',
  Consumer: '{passwords: [{bcrypt: "$2y$31$' + 'a'.repeat(53) + '"}]}',
  GatewayParameters: '{trustedProxies: [10.0.0.0/33]}',
};

test('an invalid object of each kind is refused in the words of `check`', async () => {
  const manifests = KINDS.map(({ kind }) => manifest(kind, INVALID[kind])).join('\n---\n');
  const { stderr } = await apply(manifests);
  const checked = await sluice(['check', '-'], { input: manifests });
  const refusals = Array.from(stderr.matchAll(/denied the request: (.*) \(\w+\)$/gm), ([, text]) => text);
  expect(
    refusals.map((text) => text.split(' ')[0]),
    stderr,
  ).toEqual(KINDS.map(({ kind }) => kind));
  for (const text of refusals) expect(checked.stdout + checked.stderr).toContain(text);
});

test('what is missing, or wrong in a Secret, is a warning that tells nothing of other namespaces', async () => {
  const policy = (skew: string) =>
    manifest(
      'AuthPolicy',
      `{targetRefs: [{group: gateway.networking.k8s.io, kind: HTTPRoute, name: later}],
        authentication: [{name: a, jwt: {issuer: i, audiences: [a], jwks: {secretRef: {name: keys, key: k}}, clockSkew: ${skew}}}]}`,
    );
  const secret = (namespace: string) =>
    server.kubectl(['create', 'secret', 'generic', 'keys', '-n', namespace, '--from-literal=k=hunter2']);
  await secret('system');
  expect(await apply(policy('1h'))).toEqual({ code: 1, stderr: expect.stringContaining('jwt.clockSkew') });
  const missing = await apply(policy('1s'));
  expect(missing.code).toBe(0);
  expect(missing.stderr).toMatch(/Warning: .*Secret shop\/keys does not exist/);
  expect(missing.stderr).toMatch(/Warning: .*HTTPRoute shop\/later does not exist/);

  await secret('shop');
  const wrong = await apply(policy('2s'));
  expect(wrong).toEqual({ code: 0, stderr: expect.stringContaining('write the key set as JSON') });
  expect(wrong.stderr + controller.stdout).not.toContain('hunter2');

  const call = `{name: a, backendRef: {name: absent, namespace: system, port: 80}, path: /}`;
  expect(await apply(manifest('Composition', `{calls: [${call}]}`))).toEqual({ code: 0, stderr: '' });
});

test('an invalid edit leaves the good version stored', async () => {
  expect(await apply(manifest('RateLimitPolicy', limit('request.path'), 'good'))).toEqual({
    code: 0,
    stderr: '',
  });
  expect((await apply(invalid('good'))).code).toBe(1);
  expect((await get('-n=shop', 'ratelimitpolicy/good')).spec.limits[0].by).toEqual(['request.path']);
});

test('an object that is already invalid can be applied again, labelled and deleted', async () => {
  expect(await apply(invalid('early'))).toEqual({ code: 0, stderr: '' });
  await server.kubectl(['label', '-n=shop', 'ratelimitpolicy/early', 'team=a']);
  await server.kubectl(['delete', '-n=shop', 'ratelimitpolicy/early']);
});

test('a namespace that is not served is left alone', async () => {
  expect(await apply(invalid('a', 'other'))).toEqual({ code: 0, stderr: '' });
});

test('it answers only at its path, and takes no body over its limit', async () => {
  const [{ clientConfig }] = (await get(CONFIGURATION)).webhooks;
  const dispatcher = new Agent({ connect: { ca: atob(clientConfig.caBundle) } });
  onTestFinished(() => dispatcher.destroy());
  const post = async (path: string, body: string) =>
    (
      await request(`https://127.0.0.1:${port}${path}`, {
        method: 'POST',
        headers: { host: HOST },
        body,
        dispatcher,
      })
    ).statusCode;
  expect(await post('/', '{}')).toBe(404);
  expect(await post(clientConfig.service.path, '{}')).toBe(400);
  // The refusal may close the connection while the body is still being sent.
  expect(
    String(await post(clientConfig.service.path, ' '.repeat(8 * 2 ** 20)).catch(({ code }) => code)),
  ).toMatch(/^(413|EPIPE|ECONNRESET)$/);
});

test('an upgrade changes nothing in the registration, and bad defaults fail it', async () => {
  const before = await get(CONFIGURATION);
  await expect(release({ trustedProxies: ['10.0.0.0/33'] })).rejects.toThrow(
    'gatewayDefaults.trustedProxies[0]: write a CIDR range',
  );
  expect((await get('-n=system', 'configmap/sluice-defaults')).data.parameters).toBe('{}\n');
  await release({ replicas: 3 });
  expect(await get(CONFIGURATION)).toEqual(before);
});

test('it registers again when a tool replaces the configuration', async () => {
  const removal = [{ op: 'remove', path: '/webhooks/0/clientConfig/caBundle' }];
  await server.kubectl(['patch', CONFIGURATION, '--type=json', '-p', JSON.stringify(removal)]);
  await eventually(async () =>
    expect((await get(CONFIGURATION)).webhooks[0].clientConfig.caBundle).toBeDefined(),
  );
  await refusing();
});

test('with the controller down, applies go through, and bad defaults still fail `helm --wait`', async () => {
  controller.child.kill();
  await controller.exited;
  expect(await apply(invalid('unchecked'))).toEqual({ code: 0, stderr: '' });

  const bad = { trustedProxies: ['10.0.0.0/33'] };
  await release(bad);
  const { spec } = await get('-n=system', 'deployment/sluice-controller');
  const flag = spec.template.spec.containers[0].args.find((arg) =>
    arg.startsWith('--check-gateway-defaults'),
  );
  controller = await startController(`--admin=127.0.0.1:${adminPort}`, flag);
  await server.kubectl(['wait', '--for=condition=Ready=False', 'gatewayclass/sluice']);
  expect(controller.stdout).toContain('gatewayDefaults.trustedProxies[0]: write a CIDR range');
  expect((await fetch(`http://127.0.0.1:${adminPort}/readyz`)).status).toBe(503);
  await expect(release(bad, '--wait', '--timeout=5s')).rejects.toThrow(/GatewayClass.*write a CIDR range/);

  await release();
  await eventually(async () =>
    expect((await get('gatewayclass/sluice')).status.conditions.map(({ status }) => status)).toEqual([
      'True',
      'True',
    ]),
  );
}, 120_000);

test('a standby answers too, also after the authorities have been replaced', async () => {
  const options = { admission: true, certificateCheckMs: 200, watchNamespaces: ['shop'] };
  const { controller: standby } = await startReplica(server, { namespace: 'system' }, options);
  await standby.admission.listen('127.0.0.1', port);
  await refusing();

  const bundle = async () => (await get(CONFIGURATION)).webhooks[0].clientConfig.caBundle;
  const before = await bundle();
  await server.kubectl(['delete', '-n=system', 'secret/sluice-stream-ca']);
  await eventually(async () => expect(await bundle()).not.toBe(before));
  await refusing();
  expect(standby.leading).toBe(false);
});
