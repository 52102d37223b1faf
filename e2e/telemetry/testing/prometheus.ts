import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { tool } from '../../../hack/tools/index.ts';
import { freePorts, run } from '../../../hack/tools/process.ts';
import { Program } from '../../testing/sluice.ts';
import { ALERTS_FILE, documentedMetrics } from './metric-names.ts';

/** Holds one scrape to Prometheus's conventions, and each metric's type and labels to the docs. */
export async function checkScrape(text: string): Promise<void> {
  await run(await tool('promtool'), ['check', 'metrics'], { input: text });
  const documented = documentedMetrics();
  for (const [, name, type] of text.matchAll(/^# TYPE (\w+) (\w+)$/gm)) {
    expect(documented.get(name)?.type, name).toBe(type);
    const sample = new RegExp(`^${name}(?:_count)?(?:\\{(.*)\\})? `, 'm').exec(text);
    if (sample === null) continue;
    const labels = sample[1]?.match(/\w+(?==")/g) ?? [];
    expect(labels.toSorted(), name).toEqual(documented.get(name).labels.toSorted());
  }
}

/** A real Prometheus on loopback, with the chart's alerts. It stops with the test. */
export async function startPrometheus(adminUrls: string[]) {
  const folder = await mkdtemp(join(tmpdir(), 'sluice-prometheus-'));
  const targets = adminUrls.map((url) => new URL(url).host);
  const config = {
    global: { scrape_interval: '500ms', evaluation_interval: '500ms' },
    rule_files: [ALERTS_FILE],
    scrape_configs: [{ job_name: 'sluice', static_configs: [{ targets }] }],
  };
  await writeFile(join(folder, 'config.json'), JSON.stringify(config));
  const [port] = await freePorts(1);
  const program = new Program(await tool('prometheus'), [
    `--config.file=${folder}/config.json`,
    `--storage.tsdb.path=${folder}/data`,
    `--web.listen-address=127.0.0.1:${port}`,
  ]);
  onTestFinished(async () => {
    await program.stop('SIGKILL');
    await rm(folder, { recursive: true });
  });
  await program.prints(/ready to receive web requests/);

  async function ask(path: string) {
    const { data, error } = await (await fetch(`http://127.0.0.1:${port}/api/v1/${path}`)).json();
    if (error) throw new Error(`${path}: ${error}`);
    return data;
  }
  return {
    query: async (query: string) => (await ask(`query?${new URLSearchParams({ query })}`)).result,
    rules: async () => (await ask('rules')).groups.flatMap(({ rules }) => rules),
  };
}
