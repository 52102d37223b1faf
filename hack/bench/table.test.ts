import { expect, test } from 'vitest';
import { formatTable } from './table.ts';

test('ratios are taken within a round, not between medians', () => {
  const cpu = { sluice: [10, 40, 30], envoy: [100, 80, 200] };
  const rest = { caseName: 'plain', requests: 1, requestsPerSecond: 1, p99Milliseconds: 1 };
  const samples = Object.entries(cpu).flatMap(([proxy, rounds]) =>
    rounds.map((cpuMicroseconds, round) => ({
      ...rest,
      proxy,
      round,
      cpuMicroseconds,
      residentMegabytes: 90 - round,
    })),
  );
  const cells = formatTable(samples)
    .split('\n')[2]!
    .split('|')
    .map((cell) => cell.trim());
  expect(cells.slice(2, 9)).toEqual(['sluice', '30.0', '0.15 (0.10–0.50)', '', '1', '1.0', '90']);
});
