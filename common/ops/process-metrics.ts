import { getHeapStatistics } from 'node:v8';
import { droppedLogRecords } from './log-output.ts';
import type { Metrics } from './metrics.ts';

const LAG_PROBE_MS = 100;
const LAG_BOUNDS = [0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 5];

function cpuSeconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

/** What both the proxy and the controller publish. Gives the function that stops the lag probe. */
export function observeProcess(metrics: Metrics): () => void {
  const gauge = (name: string, help: string, read: () => number): void =>
    metrics.observe('gauge', name, help, read);
  metrics.observe('counter', 'sluice_process_cpu_seconds_total', 'CPU time used.', cpuSeconds);
  gauge('sluice_process_resident_memory_bytes', 'Resident memory.', process.memoryUsage.rss);
  gauge('sluice_process_heap_bytes', 'The JavaScript heap in use.', () => getHeapStatistics().used_heap_size);
  gauge(
    'sluice_process_external_memory_bytes',
    'Buffers outside the heap.',
    () => getHeapStatistics().external_memory,
  );
  gauge(
    'sluice_process_active_resources',
    'Sockets, timers and pending operations that keep the event loop alive.',
    () => process.getActiveResourcesInfo().length,
  );
  gauge(
    'sluice_process_start_time_seconds',
    'When the process started.',
    () => performance.timeOrigin / 1000,
  );
  metrics.observe(
    'counter',
    'sluice_log_records_dropped_total',
    'Log records dropped because their reader fell behind.',
    droppedLogRecords,
  );

  const lag = metrics.histogram('sluice_event_loop_lag_seconds', 'How late a timer ran.', LAG_BOUNDS);
  let ranAt = performance.now();
  const probe = setInterval(() => {
    const now = performance.now();
    lag.observe(Math.max(0, now - ranAt - LAG_PROBE_MS) / 1000);
    ranAt = now;
  }, LAG_PROBE_MS).unref();
  return () => clearInterval(probe);
}
