import { droppedLogRecords } from './log.ts';
import type { Metrics } from './metrics.ts';

function cpuSeconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

export function observeProcess(metrics: Metrics): void {
  metrics.observe('counter', 'sluice_process_cpu_seconds_total', 'CPU time used.', cpuSeconds);
  metrics.observe(
    'gauge',
    'sluice_process_resident_memory_bytes',
    'Resident memory.',
    process.memoryUsage.rss,
  );
  metrics.observe(
    'counter',
    'sluice_log_records_dropped_total',
    'Log records dropped because their reader fell behind.',
    droppedLogRecords,
  );
}
