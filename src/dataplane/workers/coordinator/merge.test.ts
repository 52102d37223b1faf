import { expect, test } from 'vitest';
import { Metrics } from '../../telemetry/metrics.ts';
import { mergeBackends } from './merge-backends.ts';
import { mergeMetrics } from './merge-metrics.ts';

function scrape(open: boolean, requests: number): Promise<string> {
  const metrics = new Metrics();
  metrics.counter('sluice_requests_total', 'Requests.', { route: 'a "b" # c' }).value = requests;
  metrics.gauge('sluice_connections', 'Connections.').value = requests;
  metrics.histogram('sluice_seconds', 'Time.', [1]).observe(requests);
  metrics.gauge('sluice_circuit_breaker_state', 'State.', { state: 'open' }).value = Number(open);
  metrics.gauge('sluice_circuit_breaker_state', 'State.', { state: 'closed' }).value = Number(!open);
  return metrics.registry.metrics();
}

test('one scrape comes through unchanged', async () => {
  const text = await scrape(true, 1);
  expect((await mergeMetrics([async () => text])).trim()).toBe(text.trim());
});

test('scrapes add up, and a breaker is closed only if it is on every worker', async () => {
  const lines = (await mergeMetrics([() => scrape(true, 1), () => scrape(false, 2)])).split('\n');
  expect(lines.filter((line) => line.startsWith('sluice'))).toEqual([
    'sluice_requests_total{route="a \\"b\\" # c"} 3',
    'sluice_connections 3',
    'sluice_seconds_bucket{le="1"} 1',
    'sluice_seconds_bucket{le="+Inf"} 2',
    'sluice_seconds_sum 3',
    'sluice_seconds_count 2',
    'sluice_circuit_breaker_state{state="open"} 1',
    'sluice_circuit_breaker_state{state="closed"} 0',
  ]);
});

test('a backend is described by its worst view', () => {
  const view = (breaker, health, ejected, active) => [
    { id: 'app', breaker, endpoints: [{ address: 'a:1', health, ejected, terminating: false, active }] },
  ];
  expect(mergeBackends([view('closed', 'unhealthy', false, 1), view('open', 'healthy', true, 2)])).toEqual(
    view('open', 'unhealthy', true, 3),
  );
});
