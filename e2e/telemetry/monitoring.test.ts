import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { parse, parseAllDocuments } from 'yaml';
import { tool } from '../../hack/tools/index.ts';
import { run } from '../../hack/tools/process.ts';
import { COMPONENT_LABEL } from '../../controller/provision/metadata.ts';
import { ROOT } from '../testing/sluice.ts';
import {
  ALERTS_FILE,
  dashboardQueries,
  documentedMetrics,
  metricsIn,
  metricsInCode,
} from './testing/metric-names.ts';

const ALERT_TESTS = join(import.meta.dirname, 'alerts.test.yaml');
const MONITORING = /PodMonitor|PrometheusRule|grafana/;
const read = (path: string) => readFileSync(path, 'utf8');
const alerts = parse(read(ALERTS_FILE));
const { rules } = alerts.groups[0];
const page = read(join(ROOT, 'docs/observability.md'));

async function render(values: object): Promise<string> {
  const args = ['template', 'sluice', join(ROOT, 'charts/sluice'), '--namespace=system', '--values=-'];
  const input = JSON.stringify({ crds: { install: false }, ...values });
  return run(await tool('helm'), args, { input, env: { KUBECONFIG: '/dev/null' } });
}

describe('the docs', () => {
  it('list exactly the metrics in the code', () => {
    expect([...documentedMetrics().keys()].toSorted()).toEqual(metricsInCode());
  });

  it('list exactly the alerts in the chart', () => {
    expect(page.match(/(?<=^\| `)Sluice\w+/gm)).toEqual(rules.map(({ alert }) => alert));
  });

  it('list each field of the access record', () => {
    const fields = read(join(ROOT, 'dataplane/telemetry/access-line.ts')).match(/(?<=")\w+(?=":)/g);
    expect(fields.length).toBeGreaterThan(20);
    expect(fields.filter((field) => !page.includes(`\`${field}\``))).toEqual([]);
  });
});

describe('alerts and the dashboard', () => {
  it.each([...dashboardQueries(), ...rules.map(({ expr }) => expr)])(
    'use metrics and labels that exist: %#',
    (query) => {
      const names = metricsIn(query);
      expect(names).not.toEqual([]);
      expect(metricsInCode()).toEqual(expect.arrayContaining(names));
      const known = ['le', 'instance', ...names.flatMap((name) => documentedMetrics().get(name).labels)];
      const used = query.match(/\w+(?=(=~?|!=)")|(?<=by \([\w, ]*)\w+/g) ?? [];
      expect(known).toEqual(expect.arrayContaining(used));
    },
  );

  it('fire when they should, each of them', async () => {
    await run(await tool('promtool'), ['test', 'rules', ALERT_TESTS]);
    const firing = parse(read(ALERT_TESTS))
      .tests.flatMap(({ alert_rule_test: cases }) => cases)
      .filter(({ exp_alerts: expected }) => expected);
    expect(firing.map(({ alertname }) => alertname)).toEqual(rules.map(({ alert }) => alert));
  });
});

describe('the chart', () => {
  it('has no monitoring by default', async () => {
    expect(await render({})).not.toMatch(MONITORING);
  });

  it.each([
    [[], { any: true }],
    [['shop'], { matchNames: ['shop', 'system'] }],
  ])(
    'watching %j, monitors both halves and carries the files unchanged',
    async (watchNamespaces, namespaces) => {
      const on = { enabled: true };
      const monitoring = { labels: { release: 'prometheus' }, podMonitors: on, alerts: on, dashboard: on };
      const objects = parseAllDocuments(await render({ watchNamespaces, monitoring })).map((one) =>
        one.toJS(),
      );
      const find = (kind: string, name: string) =>
        objects.find((one) => one?.kind === kind && one.metadata.name === `sluice-${name}`);
      const selected = { metadata: { labels: monitoring.labels } };
      const podMetricsEndpoints = [{ port: 'admin', path: '/metrics', interval: '30s' }];

      const { selector, template } = find('Deployment', 'controller').spec;
      expect(template.spec.containers[0].ports).toContainEqual(expect.objectContaining({ name: 'admin' }));
      expect(find('PodMonitor', 'controller')).toMatchObject({
        ...selected,
        spec: { selector, podMetricsEndpoints },
      });
      expect(find('PodMonitor', 'proxies')).toMatchObject({
        ...selected,
        spec: {
          selector: { matchLabels: { [COMPONENT_LABEL]: 'proxy' } },
          namespaceSelector: namespaces,
          podMetricsEndpoints,
        },
      });
      expect(find('PrometheusRule', 'alerts')).toMatchObject({ ...selected, spec: alerts });
      expect(find('ConfigMap', 'dashboard')).toMatchObject({
        metadata: { labels: { grafana_dashboard: '1' } },
        data: { 'sluice.json': read(join(ROOT, 'charts/sluice/files/dashboard.json')) },
      });
    },
  );
});
