import { expect, onTestFinished, test } from 'vitest';
import { Metrics } from './metrics.ts';
import { observeProcess } from './process-metrics.ts';
import { scrapeOf } from '../../dataplane/testing/metrics.ts';

test('active resources rise and fall with pending timers', async () => {
  const metrics = new Metrics();
  onTestFinished(observeProcess(metrics));
  const read = async () =>
    Number(/^sluice_process_active_resources (\d+)$/m.exec(await scrapeOf(metrics))![1]);

  const timers = Array.from({ length: 100 }, () => setTimeout(() => {}, 60_000));
  expect(await read()).toBeGreaterThanOrEqual(100);
  timers.forEach(clearTimeout);
  expect(await read()).toBeLessThan(100);
});
