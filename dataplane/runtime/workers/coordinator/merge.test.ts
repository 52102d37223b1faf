import { expect, test } from 'vitest';
import { exposition } from '../../../../common/ops/exposition.ts';
import { Metrics } from '../../../../common/ops/metrics.ts';
import { mergeBackends, mergeMetrics } from './merge.ts';

function read(open: boolean, requests: number) {
  const metrics = new Metrics();
  metrics.counter('sluice_requests_total', 'Requests.', { route: 'a "b" # c' }).value = requests;
  metrics.gauge('sluice_connections', 'Connections.').value = requests;
  metrics.histogram('sluice_seconds', 'Time.', [1]).observe(requests);
  metrics.gauge('sluice_circuit_breaker_state', 'State.', { state: 'open' }).value = Number(open);
  metrics.gauge('sluice_circuit_breaker_state', 'State.', { state: 'closed' }).value = Number(!open);
  metrics.gauge('sluice_own', 'Own.', { of: String(requests) }).value = -requests;
  return metrics.read();
}

test('one reading comes through unchanged', async () => {
  expect(await mergeMetrics([() => read(true, 1)])).toEqual(read(true, 1));
});

test('readings add up, and a breaker is closed only if it is on every worker', async () => {
  const merged = await mergeMetrics([() => read(true, 1), () => read(false, 2)]);
  const lines = [...exposition(merged)].join('').split('\n');
  expect(lines.filter((line) => line.startsWith('sluice'))).toEqual([
    'sluice_requests_total{route="a \\"b\\" # c"} 3',
    'sluice_connections 3',
    'sluice_seconds_bucket{le="1"} 1',
    'sluice_seconds_bucket{le="+Inf"} 2',
    'sluice_seconds_sum 3',
    'sluice_seconds_count 2',
    'sluice_circuit_breaker_state{state="open"} 1',
    'sluice_circuit_breaker_state{state="closed"} 0',
    'sluice_own{of="1"} -1',
    'sluice_own{of="2"} -2',
  ]);
});

test.each(['sluice_cache_bytes', 'sluice_cache_entries'])("a feature's gauge %s adds up", async (name) => {
  const metrics = new Metrics();
  metrics.gauge(name, 'A part.').value = 2;
  const [merged] = await mergeMetrics([() => metrics.read(), () => metrics.read()]);
  expect([...merged.values]).toEqual([4]);
});

test('the thread can answer its workers between one metric and the next', async () => {
  let turns = 0;
  let counting = setImmediate(function count() {
    turns++;
    counting = setImmediate(count);
  });
  const merged = await mergeMetrics([() => read(true, 1), () => read(true, 1)]);
  clearImmediate(counting);
  expect(turns).toBeGreaterThanOrEqual(2 * merged.length);
});

test('a backend is described by its worst view', () => {
  const view = (breaker, health, ejected, active) => [
    { id: 'app', breaker, endpoints: [{ address: 'a:1', health, ejected, terminating: false, active }] },
  ];
  expect(mergeBackends([view('closed', 'unhealthy', false, 1), view('open', 'healthy', true, 2)])).toEqual(
    view('open', 'unhealthy', true, 3),
  );
});
