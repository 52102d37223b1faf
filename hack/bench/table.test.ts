import { expect, test } from 'vitest';
import type { ProxyName } from './cases.ts';
import { lineUp } from './options.ts';
import type { Results, Sample } from './results.ts';
import { costTable, goalTable } from './table.ts';

const nothing: Results = { machine: '', rounds: 3, seconds: 1, samples: [], latency: [], memory: [] };

function rounds(caseName: string, proxy: ProxyName, costs: number[]): Sample[] {
  const rest = { caseName, proxy, requests: 1, requestsPerSecond: 1, p99Milliseconds: 1 };
  return costs.map((cpuMicroseconds, round) => ({
    ...rest,
    round,
    cpuMicroseconds,
    residentMegabytes: 90 - round,
  }));
}

function rowsOf(table: string): string[][] {
  return table
    .split('\n')
    .slice(2)
    .map((line) =>
      line
        .slice(1, -1)
        .split('|')
        .map((cell) => cell.trim()),
    );
}

test('ratios are taken within a round, not between medians', () => {
  const samples = [...rounds('plain', 'sluice', [10, 40, 30]), ...rounds('plain', 'envoy', [100, 80, 200])];
  const [row] = rowsOf(costTable({ ...nothing, samples }));
  expect(row!.slice(1)).toEqual(['Sluice', '30.0', '0.15 (0.10–0.50)', '1', '1.0', '90']);
});

test('a goal is judged by the median round, and left out when its peer did not run', () => {
  const samples = [
    ...rounds('plain', 'sluice', [10, 10, 10]),
    ...rounds('routes', 'sluice', [9, 12, 13]),
    ...rounds('tls', 'sluice', [50, 90, 120]),
    ...rounds('tls', 'envoy', [100, 100, 100]),
  ];
  expect(rowsOf(goalTable({ ...nothing, samples }))).toEqual([
    ['The last of 5,000 routes', "1.1 of the plain case's CPU", '1.20', '0.90–1.30', '**missed**'],
    ['TLS', "1 of Envoy's CPU", '0.90', '0.50–1.20', 'met'],
  ]);
});

test("added latency is Sluice's median less the backend's own", () => {
  const rest = { round: 1, requestsPerSecond: 1 };
  const latency: Results['latency'] = [
    { ...rest, path: 'sluice', p50Milliseconds: 1.2, p99Milliseconds: 6 },
    { ...rest, path: 'envoy', p50Milliseconds: 2, p99Milliseconds: 4 },
    { ...rest, path: 'direct', p50Milliseconds: 0.5, p99Milliseconds: 1 },
  ];
  expect(rowsOf(goalTable({ ...nothing, latency })).map((row) => row.slice(2))).toEqual([
    ['1.50', '**missed**'],
    ['0.70', 'met'],
  ]);
});

test('a case brings along what it is compared with', () => {
  const names = (name: string): string[] =>
    lineUp({ cases: [name], proxies: ['sluice'] }).map((pair) => pair.join(' '));
  expect(names('routes')).toEqual(['plain sluice', 'routes sluice']);
  expect(names('latency')).toEqual(['plain sluice', 'plain envoy']);
  expect(names('tls')).toEqual(['tls sluice']);
});
