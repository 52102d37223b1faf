import * as fc from 'fast-check';
import { Gauge, Histogram, Registry } from 'prom-client';
import { expect, test } from 'vitest';
import { scrapeOf } from '../../dataplane/testing/index.ts';
import { exposition } from './exposition.ts';
import { Metrics } from './metrics.ts';

const text = fc.string({ unit: fc.constantFrom(...'a "\\\n{},=#é') });
const amount = fc.double({ min: 0, max: 20, noNaN: true });

test('the text is what prom-client writes for the same series', async () => {
  const property = fc.asyncProperty(
    text,
    text,
    fc.oneof(amount, fc.constantFrom(Infinity, -Infinity)),
    fc.array(amount, { minLength: 1 }),
    async (words, route, level, times) => {
      const [metrics, registry, help] = [new Metrics(), new Registry(), `Help${words}.`];
      const theirs = { help, labelNames: ['route'], registers: [registry] };
      metrics.gauge('level', help, { route }).value = level;
      new Gauge({ ...theirs, name: 'level' }).set({ route }, level);
      const ours = metrics.histogram('seconds', help, [0.5, 10], { route });
      const histogram = new Histogram({ ...theirs, name: 'seconds', buckets: [0.5, 10] });
      for (const time of times) {
        ours.observe(time);
        histogram.observe({ route }, time);
      }
      const leLast = (await registry.metrics()).replace(
        /^(seconds_bucket\{)(le="[^"]+"),(.*)\}/gm,
        '$1$3,$2}',
      );
      expect((await scrapeOf(metrics)).trim()).toBe(leLast.trim());
    },
  );
  await fc.assert(property, { seed: 1 });
});

test('many series come in small pieces, as they were when they were read', () => {
  const metrics = new Metrics();
  const cells = Array.from({ length: 10_000 }, (_, n) => metrics.counter('total', 'All.', { route: `${n}` }));
  const scrape = exposition(metrics.read());
  const first = scrape.next().value;
  for (const cell of cells) cell.release();
  const pieces = [first, ...scrape];
  expect(Math.max(...pieces.map(({ length }) => length))).toBeLessThan(33 * 1024);
  expect(new Set(pieces.join('').match(/^total.* 0$/gm)).size).toBe(10_000);
});
