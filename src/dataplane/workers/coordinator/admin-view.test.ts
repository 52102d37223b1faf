import { MessageChannel } from 'node:worker_threads';
import { expect, onTestFinished, test } from 'vitest';
import { Metrics } from '../../telemetry/metrics.ts';
import { Link } from '../link.ts';
import { AdminView } from './admin-view.ts';

/** Two workers, each of which answers a scrape with what `metrics` gives. */
function viewOf(metrics: () => string): AdminView {
  const links = [1, 2].map(() => {
    const { port1, port2 } = new MessageChannel();
    onTestFinished(() => port1.close());
    void new Link(port2, { metrics });
    return new Link(port1, {});
  });
  return new AdminView({ links }, undefined, new Metrics());
}

const counter = (lines: string[]) => ['# TYPE sluice_total counter', ...lines, ''].join('\n');

test('a flood of scrapes shares one, and none is given figures from before it asked', async () => {
  let renders = 0;
  let flood: Promise<string[]>;
  const view = viewOf(() => {
    flood ??= Promise.all(Array.from({ length: 100 }, () => view.scrape()));
    return counter([`sluice_total ${++renders}`]);
  });
  expect(await view.scrape()).toContain(`sluice_total ${1 + 2}\n`);
  expect(new Set(await flood)).toEqual(new Set([expect.stringContaining(`sluice_total ${3 + 4}\n`)]));
  expect(renders).toBe(4);
});

test('a scrape that fails does not spoil the next', async () => {
  let failing = true;
  const view = viewOf(() => {
    if (failing) throw new Error('no such luck');
    return counter(['sluice_total 1']);
  });
  await expect(view.scrape()).rejects.toThrow('no such luck');
  failing = false;
  expect(await view.scrape()).toContain('sluice_total 2\n');
});

test('the thread keeps answering its workers while it merges a large scrape', async () => {
  const text = counter(Array.from({ length: 30_000 }, (_, route) => `sluice_total{route="${route}"} 1`));
  let turns = 0;
  const view = viewOf(() => ((turns = 0), text));
  let counting = setImmediate(function count() {
    turns++;
    counting = setImmediate(count);
  });
  const merged = await view.scrape().finally(() => clearImmediate(counting));
  expect(merged.match(/\} 2\n/g)).toHaveLength(30_000);
  expect(turns).toBeGreaterThan(20);
});
