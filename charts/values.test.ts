import { execFileSync } from 'node:child_process';
import { cpSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { parse, parseAllDocuments } from 'yaml';
import { tool } from '../hack/tools/index.ts';
import { run } from '../hack/tools/process.ts';

const CHART = join(import.meta.dirname, 'sluice');
const read = (file) => parse(readFileSync(join(CHART, file), 'utf8'));
const { version, appVersion } = read('Chart.yaml');
const withRedis = { crds: { install: false }, redis: { bundled: { enabled: true } } };

async function template(values, chart = CHART) {
  const args = ['template', 'edge', chart, '--namespace=system', '--values=-'];
  return run(await tool('helm'), args, { input: JSON.stringify(values), env: { KUBECONFIG: '/dev/null' } });
}

const render = async (values, chart) =>
  parseAllDocuments(await template({ ...withRedis, ...values }, chart)).map((document) => document.toJS());
const podsOf = (objects) =>
  objects.filter(({ kind }) => kind === 'Deployment').map(({ spec }) => spec.template);

describe('every value that the schema accepts changes what is installed', () => {
  const leaves = (schema, path = []) =>
    schema.properties && path[0] !== 'gatewayDefaults'
      ? Object.entries(schema.properties).flatMap(([key, child]) => leaves(child, [...path, key]))
      : [[path.join('.'), schema]];
  /** Helm hands these to a chart that is a dependency. They are its parent's to use. */
  const ofTheParent = ['global', 'enabled'];
  const schemas = leaves(JSON.parse(readFileSync(join(CHART, 'values.schema.json'), 'utf8')));

  /** Every part is on, so that its values count. */
  const base = () => ({
    ...JSON.parse(JSON.stringify(read('values.yaml'), (key, value) => (key === 'enabled' ? true : value))),
    crds: { install: false },
    redis: { ...read('values.yaml').redis, url: 'rediss://one' },
  });
  const needs = [
    [/^redis\.bundled\./, { 'redis.url': '', 'redis.bundled.enabled': true }],
    [/^redis\.urlSecretRef/, { 'redis.url': '' }],
  ];
  const texts = [
    'other',
    '7s',
    '7mb',
    'rediss://two',
    `sha256:${'0'.repeat(64)}`,
    'sluice.dev/gateway-controller-b',
  ];

  function another(schema, current) {
    if (schema.anyOf) return another(schema.anyOf[0], current);
    if (schema.enum) return schema.enum.find((value) => value !== current);
    if (schema.type === 'boolean') return !current;
    if (schema.type === 'integer') return (current ?? schema.minimum) + 1;
    if (schema.type === 'array') return [another(schema.items)];
    if (schema.type === 'string') return texts.find((text) => new RegExp(schema.pattern ?? '').test(text));
    if (!schema.properties) return { other: 'other' };
    const keys = schema.required ?? ['replicas'];
    return Object.fromEntries(keys.map((key) => [key, another(schema.properties[key])]));
  }

  function update(values, path, change) {
    const keys = path.split('.');
    const last = keys.pop();
    const parent = keys.reduce((object, key) => (object[key] ??= {}), values);
    parent[last] = change(parent[last]);
  }

  const baselines = new Map();
  it.each(schemas.filter(([path]) => !ofTheParent.includes(path)))('%s', async (path, schema) => {
    const values = base();
    for (const [key, value] of Object.entries(needs.find(([paths]) => paths.test(path))?.[1] ?? {})) {
      update(values, key, () => value);
    }
    const key = JSON.stringify(values);
    if (!baselines.has(key)) baselines.set(key, await template(values));
    update(values, path, (current) => another(schema, current));
    expect((await template(values)) === baselines.get(key), `${path} is not used`).toBe(false);
  });
});

describe("Helm's conventions", () => {
  it('labels each object with the versions', async () => {
    const monitoring = {
      podMonitors: { enabled: true },
      alerts: { enabled: true },
      dashboard: { enabled: true },
    };
    const objects = await render({ monitoring, networkPolicy: { enabled: true } });
    expect(objects.length).toBeGreaterThan(10);
    for (const { metadata } of objects) {
      expect(metadata.labels, metadata.name).toMatchObject({
        'app.kubernetes.io/version': appVersion,
        'helm.sh/chart': `sluice-${version}`,
      });
    }
  });

  it.each([
    [{}, 'sluice:dev'],
    [{ repository: 'example.com/sluice' }, `example.com/sluice:${appVersion}`],
    [{ repository: 'example.com/sluice', tag: 'dev' }, 'example.com/sluice:dev'],
  ])('runs %j as %s', async (image, expected) => {
    const [container] = podsOf(await render({ image }))[0].spec.containers;
    expect(container.image).toBe(expected);
    expect(container.args).toContain(`--proxy-image=${expected}`);
  });

  it.each([
    [{ nameOverride: 'door' }, 'edge-door'],
    [{ nameOverride: 'door', fullnameOverride: 'front' }, 'front'],
  ])('with %j, leaves no reference to the usual names', async (values, prefix) => {
    const text = await template({ ...withRedis, ...values });
    expect(text).toContain(`serviceAccountName: ${prefix}-controller`);
    expect(text).not.toContain('edge-sluice');
  });

  it("adds to the controller's pod, and keeps what is not overridden", async () => {
    const spread = { maxSkew: 1, topologyKey: 'zone', whenUnsatisfiable: 'DoNotSchedule' };
    const extraEnv = [{ name: 'NODE_OPTIONS', value: '--max-old-space-size=300' }];
    const [{ spec }] = podsOf(
      await render({
        controller: {
          extraEnv,
          topologySpreadConstraints: [spread, { ...spread, labelSelector: {} }],
          podSecurityContext: { runAsUser: 1234 },
          securityContext: { readOnlyRootFilesystem: false },
        },
      }),
    );
    expect(spec.topologySpreadConstraints.map(({ labelSelector }) => labelSelector)).toEqual([
      { matchLabels: { 'app.kubernetes.io/instance': 'edge', 'gateway.sluice.dev/component': 'controller' } },
      {},
    ]);
    expect(spec.securityContext).toMatchObject({ runAsUser: 1234, runAsNonRoot: true });
    const [{ env, securityContext }] = spec.containers;
    expect(securityContext).toMatchObject({ readOnlyRootFilesystem: false, allowPrivilegeEscalation: false });
    expect(env.filter(({ name }) => name === 'NODE_OPTIONS')).toEqual(extraEnv);
  });

  it.each([
    [{ controller: { extraEnv: [{ name: 'POD_IP' }] } }, /sets POD_IP, which is already set/],
    [{ controller: { extraEnv: [{ name: 'SLUICE_REDIS_URL' }] } }, /already set/],
    [{ controller: { extraEnv: [{ name: 'A' }, { name: 'A' }] } }, /already set/],
    [{ fullnameOverride: 'Not_a_name' }, /fullnameOverride/],
  ])('refuses %j', async (values, message) => {
    await expect(render(values)).rejects.toThrow(message);
  });
});

describe('after the released chart', () => {
  let folder;

  beforeAll(() => {
    folder = mkdtempSync(join(tmpdir(), 'sluice-chart-'));
    const cwd = join(CHART, '..', '..');
    execFileSync('git', ['archive', `--output=${folder}/chart.tar`, 'ccecc5e', 'charts/sluice'], { cwd });
    execFileSync('tar', ['-xf', 'chart.tar'], { cwd: folder });
    // `--reuse-values` puts the earlier chart's defaults in the place of this one's.
    cpSync(CHART, join(folder, 'reused'), { recursive: true });
    cpSync(join(folder, 'charts/sluice/values.yaml'), join(folder, 'reused/values.yaml'));
  });
  afterAll(() => rmSync(folder, { recursive: true }));

  it.each([
    ['new defaults', () => CHART],
    ['--reuse-values', () => join(folder, 'reused')],
  ])("an upgrade with %s keeps each name and selector, the image, and Redis's pod", async (_, chart) => {
    const [before, after] = [await render({}, join(folder, 'charts/sluice')), await render({}, chart())];
    const identities = (objects) =>
      objects.map(({ kind, metadata, spec }) => [kind, metadata.name, spec?.selector]);
    expect(identities(after)).toEqual(expect.arrayContaining(identities(before)));
    expect(podsOf(after)[0].spec.containers[0].image).toBe(podsOf(before)[0].spec.containers[0].image);
    expect(podsOf(after)[1].spec.containers[0].name).toBe('redis');
    expect(podsOf(after)[1]).toEqual(podsOf(before)[1]);
  });
});
