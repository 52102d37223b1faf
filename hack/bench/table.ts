import { cases, proxyTitles } from './cases.ts';
import { addedMedians, isMet, measuredGoals, memoryStates } from './goals.ts';
import { byRound, cpuRatios, median, samplesOf, type Results, type Sample } from './results.ts';

/** Empty without rows. A column that no row fills is left out. */
export function markdownTable(head: string[], rows: string[][]): string {
  if (rows.length === 0) return '';
  const columns = [...head.keys()].filter((column) => rows.some((cells) => cells[column] !== ''));
  const widths = head.map((_, column) =>
    Math.max(3, ...[head, ...rows].map((cells) => cells[column]!.length)),
  );
  return [head, widths.map((width) => '-'.repeat(width)), ...rows]
    .map((cells) => `| ${columns.map((column) => cells[column]!.padEnd(widths[column]!)).join(' | ')} |`)
    .join('\n');
}

function range(values: number[], digits = 2): string {
  if (values.length < 2) return '';
  return `${Math.min(...values).toFixed(digits)}–${Math.max(...values).toFixed(digits)}`;
}

function medianAndRange(values: number[]): string {
  if (values.length === 0) return '';
  return median(values).toFixed(2) + (values.length > 1 ? ` (${range(values)})` : '');
}

export function goalTable(results: Results): string {
  const rows = measuredGoals(results).map((goal) => {
    const { title, atMost, unit, values } = goal;
    const digits = atMost < 10 ? 2 : 1;
    const verdict = isMet(goal) ? 'met' : '**missed**';
    return [title, `${atMost} ${unit}`, median(values).toFixed(digits), range(values, digits), verdict];
  });
  return markdownTable(['Case', 'Goal, at most', 'Measured', 'Range', 'Result'], rows);
}

function costRow(own: Sample[], all: Sample[]): string[] {
  const { caseName, proxy, redisCpuMicroseconds } = own[0]!;
  const typical = (pick: (sample: Sample) => number, digits: number): string =>
    median(own.map(pick)).toFixed(digits);
  const shareOf = (otherCase: string, other: string): string =>
    otherCase === caseName && other === proxy
      ? ''
      : medianAndRange(cpuRatios(own, samplesOf(all, otherCase, other)));
  return [
    cases[caseName]!.title,
    proxyTitles[proxy],
    typical((sample) => sample.cpuMicroseconds, 1),
    shareOf(caseName, 'envoy'),
    shareOf(caseName, 'haproxy'),
    typical((sample) => sample.requestsPerSecond, 0),
    typical((sample) => sample.p99Milliseconds, 1),
    Math.max(...own.map((sample) => sample.residentMegabytes)).toFixed(0),
    redisCpuMicroseconds === undefined ? '' : typical((sample) => sample.redisCpuMicroseconds!, 1),
    shareOf('plain', proxy),
  ];
}

/** Medians over the rounds. Memory is the largest seen after any round. */
export function costTable({ samples }: Results): string {
  const groups = Map.groupBy(samples, (sample) => `${sample.caseName} ${sample.proxy}`);
  return markdownTable(
    [
      'Case',
      'Proxy',
      'CPU µs/request',
      'Of Envoy',
      'Of HAProxy',
      'Requests/s',
      'p99 ms',
      'Resident MB',
      'Redis µs/request',
      'Of plain',
    ],
    [...groups.values()].map((own) => costRow(own, samples)),
  );
}

function workersTable({ samples }: Results): string {
  const [two, one] = [
    samplesOf(samples, 'workers', 'sluice'),
    samplesOf(samples, cases.workers!.baseline!, 'sluice'),
  ];
  if (two.length === 0) return '';
  const speed = byRound(two, one, (own, other) => own.requestsPerSecond / other.requestsPerSecond);
  return markdownTable(
    ['Two workers', 'Of one worker'],
    [
      ['Requests/s', medianAndRange(speed)],
      ['CPU per request', medianAndRange(cpuRatios(two, one))],
    ],
  );
}

function latencyTable({ latency }: Results): string {
  const rows = [...Map.groupBy(latency, (sample) => sample.path)].map(([path, own]) => [
    path === 'direct' ? 'No proxy' : proxyTitles[path],
    medianAndRange(own.map((sample) => sample.p50Milliseconds)),
    medianAndRange(own.map((sample) => sample.p99Milliseconds)),
    path === 'direct' ? '' : medianAndRange(addedMedians(latency, path)),
  ]);
  return markdownTable(
    [`At ${latency[0]?.requestsPerSecond} requests/s`, 'p50 ms', 'p99 ms', 'Added median ms'],
    rows,
  );
}

function memoryTable({ memory }: Results): string {
  const rows = Object.entries(memoryStates).flatMap(([state, { title, unit }]) =>
    memory
      .filter((sample) => sample.state === state)
      .map(({ proxy, resident }) => [title, proxyTitles[proxy], `${resident.toFixed(1)} ${unit}`]),
  );
  return markdownTable(['State', 'Proxy', 'Resident'], rows);
}

/** A run's results as Markdown. */
export function formatTables(results: Results): string {
  const tables = [goalTable, costTable, workersTable, latencyTable, memoryTable].map((table) =>
    table(results),
  );
  const { machine, rounds, seconds } = results;
  return [`${machine}; ${rounds} × ${seconds} s.`, ...tables.filter(Boolean)].join('\n\n');
}
