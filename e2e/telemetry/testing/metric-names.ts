import { globSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../../testing/sluice.ts';

const read = (path: string) => readFileSync(join(ROOT, path), 'utf8');
const unique = (names: string[]) => [...new Set(names)].toSorted();

/** The metrics that a text names. A histogram's series count as the histogram. */
export function metricsIn(text: string): string[] {
  const names = text.match(/\bsluice_[a-z_]*[a-z]\b/g) ?? [];
  return unique(names.map((name) => name.replace(/(?<=_seconds)_(bucket|sum|count)$/, '')));
}

/** The proxy writes each name out whole. The controller adds its prefix in one file. */
export function metricsInCode(): string[] {
  const sources = globSync('{common,crds,controller,dataplane,cli,web}/**/*.ts', { cwd: ROOT }).filter(
    (path) => !/\.test(ing)?\.ts$|\/testing\//.test(path),
  );
  const whole = sources.flatMap((path) => read(path).match(/(?<=')sluice_[a-z_]*[a-z](?=',)/g) ?? []);
  const prefixed = read('controller/runtime/metrics.ts').match(/(?<=#(counter|gauge)\(\s*')\w+/g) ?? [];
  return unique([...whole, ...prefixed.map((name) => `sluice_controller_${name}`)]);
}

/** Each metric in the tables of the docs, with its type and its labels. */
export function documentedMetrics(): Map<string, { type: string; labels: string[] }> {
  const rows = read('docs/observability.md').matchAll(/^\| `(sluice_\w+)` \| (\w+) \|([^|]*)\|/gm);
  return new Map(rows.map(([, name, type, labels]) => [name, { type, labels: labels.match(/\w+/g) ?? [] }]));
}

export const ALERTS_FILE = join(ROOT, 'charts/sluice/files/alerts.yaml');

/** With Grafana's variables filled in. */
export function dashboardQueries(): string[] {
  const { panels, templating } = JSON.parse(read('charts/sluice/files/dashboard.json'));
  return [
    ...panels.flatMap(({ targets = [] }) => targets.map(({ expr }) => expr)),
    ...templating.list
      .filter(({ type }) => type === 'query')
      .map(({ query }) => query.replace(/^label_values\((.*), (\w+)\)$/, 'count by ($2) ($1)')),
  ].map((query) => query.replaceAll('$__rate_interval', '1m').replaceAll(/\$(gateway|route)/g, '.*'));
}
