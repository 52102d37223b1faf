import { cases } from './cases.ts';
import type { Sample } from './measure.ts';

function median(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return (sorted[Math.floor(middle)]! + sorted[Math.ceil(middle)]!) / 2;
}

/** The machine's speed drifts, so a sample is compared only with the peer's from the same round. */
function cpuRatio(own: Sample[], all: Sample[], peer: string, peerCase = own[0]!.caseName): string {
  const ratios = own.flatMap((sample) =>
    all
      .filter((other) => other.proxy === peer && other.caseName === peerCase && other.round === sample.round)
      .map((other) => sample.cpuMicroseconds / other.cpuMicroseconds),
  );
  if (ratios.length === 0 || (own[0]!.proxy === peer && own[0]!.caseName === peerCase)) return '';
  const range = [Math.min(...ratios), Math.max(...ratios)].map((ratio) => ratio.toFixed(2));
  return `${median(ratios).toFixed(2)} (${range.join('–')})`;
}

function row(own: Sample[], all: Sample[]): string[] {
  const { caseName, proxy, redisCpuMicroseconds } = own[0]!;
  const typical = (pick: (sample: Sample) => number, digits: number): string =>
    median(own.map(pick)).toFixed(digits);
  return [
    cases[caseName]!.title,
    proxy,
    typical((sample) => sample.cpuMicroseconds, 1),
    cpuRatio(own, all, 'envoy'),
    cpuRatio(own, all, 'haproxy'),
    typical((sample) => sample.requestsPerSecond, 0),
    typical((sample) => sample.p99Milliseconds, 1),
    Math.max(...own.map((sample) => sample.residentMegabytes)).toFixed(0),
    redisCpuMicroseconds === undefined ? '' : typical((sample) => sample.redisCpuMicroseconds!, 1),
    cpuRatio(own, all, proxy, 'plain'),
  ];
}

/** A Markdown table of medians over the rounds. Memory is the largest seen after any round. */
export function formatTable(samples: Sample[]): string {
  const head = [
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
  ];
  const groups = Map.groupBy(samples, (sample) => `${sample.caseName} ${sample.proxy}`);
  const rows = [...groups.values()].map((own) => row(own, samples));
  const widths = head.map((_, column) => Math.max(...[head, ...rows].map((cells) => cells[column]!.length)));
  return [head, widths.map((width) => '-'.repeat(width)), ...rows]
    .map((cells) => `| ${cells.map((cell, column) => cell.padEnd(widths[column]!)).join(' | ')} |`)
    .join('\n');
}
