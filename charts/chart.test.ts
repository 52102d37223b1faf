import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { gatewayApiCrds, tool } from '../hack/tools/index.ts';
import { run } from '../hack/tools/process.ts';
import { startApiServer, type ApiServer } from '../hack/tools/testing/api-server.ts';
import { parseParameters, PARAMETERS_KEY } from '../controller/compile/gateways/parameters/parameters.ts';
import { KINDS, WATCHED_KINDS } from '../controller/kinds.ts';
import { PROVISIONED_TYPES } from '../controller/provision/render.ts';

const CHART = join(import.meta.dirname, 'sluice');
const secret = { name: 'redis', key: 'value' };
const everything = {
  image: { digest: `sha256:${'0'.repeat(64)}`, pullSecrets: ['registry'] },
  gatewayDefaults: {
    replicas: 3,
    limits: { maxConnections: 1_000_000 },
    resources: { requests: { cpu: '5m' } },
  },
  watchNamespaces: ['default'],
  controller: {
    podLabels: { team: 'a' },
    podAnnotations: { note: 'b' },
    nodeSelector: { pool: 'c' },
    tolerations: [{ operator: 'Exists' }],
  },
  redis: { bundled: { enabled: true }, passwordSecretRef: secret },
  networkPolicy: { enabled: true, metricsFrom: [{ namespaceSelector: {} }] },
};

async function helm(command: string[], values: object = {}, kubeconfig = '/dev/null'): Promise<string> {
  const args = [...command, 'sluice', CHART, '--namespace=system', '--values=-'];
  return run(await tool('helm'), args, { input: JSON.stringify(values), env: { KUBECONFIG: kubeconfig } });
}

const objectsIn = (text: string) => parseAllDocuments(text).map((document) => document.toJS());

describe('rendering', () => {
  it('is the same every time, with no hook, and keeps the CRDs', async () => {
    const [first, second] = await Promise.all([
      helm(['template'], everything),
      helm(['template'], everything),
    ]);
    expect(second).toBe(first);
    expect(first).not.toMatch(/helm\.sh\/hook|finalizers/);
    const crds = objectsIn(first).filter(({ kind }) => kind === 'CustomResourceDefinition');
    expect(crds.map(({ metadata }) => metadata.annotations['helm.sh/resource-policy'])).toEqual(
      KINDS.map(() => 'keep'),
    );

    const { data } = objectsIn(first).find(({ kind }) => kind === 'ConfigMap');
    expect(parseParameters(data[PARAMETERS_KEY])).toEqual(everything.gatewayDefaults);
  });

  it('leaves the certificate to the controller, and calls it only for the served namespaces', async () => {
    const text = await helm(['template'], everything);
    expect(text).not.toContain('caBundle');
    const find = (kind: string) => objectsIn(text).find((object) => object.kind === kind);
    expect(find('ValidatingWebhookConfiguration').webhooks).toMatchObject([
      {
        failurePolicy: 'Ignore',
        namespaceSelector: { matchExpressions: [{ values: ['default', 'system'] }] },
      },
      {
        failurePolicy: 'Ignore',
        namespaceSelector: { matchLabels: { 'kubernetes.io/metadata.name': 'system' } },
      },
    ]);
    expect(find('NetworkPolicy').spec.ingress).toContainEqual({ ports: [{ port: 10_250, protocol: 'TCP' }] });
  });

  it('has the webhook with the values of a release that had none, and no trace of it when it is off', async () => {
    expect(await helm(['template'], { webhook: null })).toBe(await helm(['template']));
    const off = { ...everything, crds: { install: false }, webhook: { enabled: false } };
    expect(await helm(['template'], off)).not.toMatch(/webhook|10250/i);
  });

  it("gives the controller's pods the defaults to check, safe from Kubernetes' $(VARIABLES)", async () => {
    const gatewayDefaults = { pod: { annotations: { note: '$(POD_IP)' } } };
    const { spec } = objectsIn(await helm(['template'], { gatewayDefaults })).find(
      ({ kind }) => kind === 'Deployment',
    );
    expect(spec.template.spec.containers[0].args).toContain(
      '--check-gateway-defaults={"pod":{"annotations":{"note":"$$(POD_IP)"}}}',
    );
  });

  it('installs no kind that the Flux example lacks a health check for', () => {
    const example = readFileSync(join(CHART, '../../examples/flux/shop.yaml'), 'utf8');
    const checked = objectsIn(example)[0].spec.healthCheckExprs.map(({ kind }) => kind);
    expect(checked).toEqual(expect.arrayContaining(KINDS.map(({ kind }) => kind)));
  });

  it("has the package's version", () => {
    const [chart] = objectsIn(readFileSync(join(CHART, 'Chart.yaml'), 'utf8'));
    const { version } = JSON.parse(readFileSync(join(CHART, '../../package.json'), 'utf8'));
    expect(chart).toMatchObject({ version, appVersion: version });
  });

  it.each([
    [{ controler: { replicas: 1 } }, /controler/],
    [{ controller: { replica: 1 } }, /replica/],
    [{ webhook: { port: 9443 } }, /already uses/],
    [{ gatewayDefaults: { service: { typ: 'ClusterIP' } } }, /typ/],
    [{ gatewayDefaults: { replicas: 2, autoscaling: { minReplicas: 1, maxReplicas: 2 } } }, /at most one/],
    [{ redis: { urlSecretRef: { name: 'redis' } } }, /urlSecretRef/],
    [{ redis: { url: 'redis://redis', bundled: { enabled: true } } }, /only one of/],
    [{ redis: { url: 'redis://:hunter2@redis' } }, /must not hold a password/],
    [{ redis: { url: 'redis://redis', caCertificateRef: secret } }, /starts with rediss/],
    [{ redis: { passwordSecretRef: secret } }, /need redis\.url/],
  ])('refuses %j', async (values, message) => {
    await expect(helm(['template'], values)).rejects.toThrow(message);
  });
});

describe('on an API server', () => {
  let server: ApiServer;
  const upgrade = (values: object) => helm(['upgrade', '--install'], values, server.kubeconfig);

  beforeAll(async () => {
    const crds = (await gatewayApiCrds('standard')).filter((file) => file.endsWith('_gatewayclasses.yaml'));
    server = await startApiServer({ crds });
    await server.kubectl(['create', 'namespace', 'system']);
    await server.kubectl(['label', 'namespace', 'system', 'pod-security.kubernetes.io/enforce=restricted']);
  });
  afterAll(() => server?.stop());

  /** The API server's own verdict on each `verb resource[.group] namespace`, for the controller. */
  async function allowed(requests: string[]): Promise<string[]> {
    const items = requests.map((request) => {
      const [verb, type, namespace] = request.split(' ');
      const [resource, ...group] = type.split('.');
      const resourceAttributes = { verb, resource, group: group.join('.'), namespace };
      const spec = { user: 'system:serviceaccount:system:sluice-controller', resourceAttributes };
      return { apiVersion: 'authorization.k8s.io/v1', kind: 'SubjectAccessReview', spec };
    });
    const list = JSON.stringify({ apiVersion: 'v1', kind: 'List', items });
    const verdicts = await server.kubectl(
      ['create', '--validate=false', '-f-', '-o=jsonpath={.status.allowed} '],
      list,
    );
    return requests.filter((_, index) => verdicts.split(' ')[index] === 'true');
  }

  it('lets the controller read and provision everywhere, and no more', async () => {
    expect(await upgrade({})).toContain('Redis: none');
    const needed = [
      ...WATCHED_KINDS.map(({ plural, group }) => `watch ${plural}.${group}`),
      'get customresourcedefinitions.apiextensions.k8s.io',
      ...Object.values(PROVISIONED_TYPES).map(({ plural, group }) => `patch ${plural}.${group} shop`),
    ];
    const excess = [
      'create secrets shop',
      'update secrets system',
      'create pods shop',
      'patch validatingwebhookconfigurations.admissionregistration.k8s.io',
      'update leases.coordination.k8s.io system',
      'update httproutes.gateway.networking.k8s.io shop',
      'create rolebindings.rbac.authorization.k8s.io shop',
    ];
    await expect.poll(() => allowed([...needed, ...excess])).toEqual(needed);
  });

  it('has CRDs that are stored as written, so that another tool can apply them with no conflict', async () => {
    await upgrade({});
    const files = join(CHART, 'files/crds');
    const applied = await server.kubectl([
      'apply',
      '--server-side',
      '--dry-run=server',
      '-o=name',
      '-f',
      files,
    ]);
    expect(applied.trim().split('\n')).toHaveLength(KINDS.length);
  });

  it('holds it to the named namespaces, in pods that the restricted level admits', async () => {
    expect(await upgrade(everything)).toContain('Redis: the bundled instance');
    const requests = [
      'list secrets default',
      'list secrets system',
      'list secrets shop',
      'patch deployments.apps shop',
    ];
    await expect.poll(() => allowed(requests)).toEqual(requests.slice(0, 2));

    const { items } = JSON.parse(await server.kubectl(['get', 'deployments', '-n', 'system', '-o=json']));
    const pods = items.map(({ metadata: { name }, spec }) => ({
      apiVersion: 'v1',
      kind: 'Pod',
      metadata: { name },
      spec: spec.template.spec,
    }));
    const list = JSON.stringify({ apiVersion: 'v1', kind: 'List', items: pods });
    const created = await server.kubectl(
      ['create', '-n', 'system', '--dry-run=server', '-o=name', '-f-'],
      list,
    );
    expect(created).toBe('pod/sluice-controller\npod/sluice-redis\n');
  });

  it("takes the user's own Redis from a Secret", async () => {
    expect(await upgrade({ redis: { urlSecretRef: secret, caCertificateRef: secret } })).toContain(
      'from the Secret redis',
    );
    const { items } = JSON.parse(await server.kubectl(['get', 'deployments', '-n', 'system', '-o=json']));
    const [{ env, args }] = items.find(({ metadata }) => metadata.name === 'sluice-controller').spec.template
      .spec.containers;
    expect(env).toContainEqual({ name: 'SLUICE_REDIS_URL', valueFrom: { secretKeyRef: secret } });
    expect(args).toContain('--redis-ca-file=/etc/sluice/redis/ca.crt');
  });
});
