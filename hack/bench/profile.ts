import { rmSync } from 'node:fs';
import { tool } from '../tools/index.ts';
import { cases } from './cases.ts';
import type { Load } from './generators.ts';
import { measure } from './measure.ts';
import { processTree } from './proc.ts';
import type { Rig } from './rig.ts';
import type { Target } from './servers.ts';
import { markdownTable } from './table.ts';

/** Node then writes the names of its compiled functions where perf looks for them. */
export const profileFlags = ['--perf-basic-prof'];
const topSymbols = 30;
const areas = ['Kernel', 'Node native', 'GC', 'JavaScript'] as const;
const collector =
  /Scaveng|MarkCompact|Marking|Sweep|Evacuat|heap::base|cppgc|GCTracer|RememberedSet|IterateObjectCache|(Global|Traced)Handles::(Iterate|Process|Invoke|Compute|Update|Reset)|v8::internal::Heap::/;

interface Entry {
  percent: number;
  area: (typeof areas)[number];
  symbol: string;
}

/** Loads a target once more under perf, and says where its time went. */
export async function profile(rig: Rig, target: Target, load: Load): Promise<string> {
  const [perf, data, pids] = [await tool('perf'), rig.path('perf.data'), processTree(target.server.pid)];
  const record = [perf, 'record', '-q', '-N', '-e', 'cpu-clock', '-F', '2999', '-p', pids.join(), '-o', data];
  const [, { cpuMicroseconds }] = await Promise.all([
    rig.run([...record, '--', 'sleep', String(load.seconds + 0.5)]),
    measure(rig, target, 0, load),
  ]);
  const report = await rig.run([
    perf,
    'report',
    '-q',
    '--stdio',
    '-n',
    '-t',
    '\t',
    '--sort=dso,symbol',
    '-i',
    data,
  ]);
  for (const pid of pids) rmSync(`/tmp/perf-${pid}.map`, { force: true });
  const entries = parseReport(report);
  const cells = (percent: number): string[] => [
    percent.toFixed(1),
    ((percent / 100) * cpuMicroseconds).toFixed(1),
  ];
  const total = (area: string): number =>
    entries.reduce((sum, entry) => sum + (entry.area === area ? entry.percent : 0), 0);
  return [
    `### Profile: ${cases[target.caseName]!.title}`,
    markdownTable(
      ['Where', '%', 'µs/request'],
      areas.map((area) => [area, ...cells(total(area))]),
    ),
    markdownTable(
      ['%', 'µs/request', 'Where', 'Symbol'],
      entries.slice(0, topSymbols).map(({ percent, area, symbol }) => [...cells(percent), area, symbol]),
    ),
  ].join('\n\n');
}

/** By counts of samples, as the many small percentages would lose much to rounding. */
function parseReport(report: string): Entry[] {
  const rows = [...report.matchAll(/^.*%\s*\t\s*(\d+)\s*\t(.*)\t\[(.)\] (.*)$/gm)];
  if (rows.length === 0) throw new Error(`perf took no samples.\n${report}`);
  const samples = rows.reduce((sum, row) => sum + Number(row[1]), 0);
  return rows.map(([, count, file, mode, symbol]) => ({
    percent: (100 * Number(count)) / samples,
    area: areaOf(file!, mode!, symbol!),
    symbol: symbol!
      .trim()
      .replace(/file:\S*\/dist\//, '')
      .slice(0, 100),
  }));
}

function areaOf(file: string, mode: string, symbol: string): Entry['area'] {
  if (mode === 'k') return 'Kernel';
  if (/^\[JIT\]|^perf-\d+\.map/.test(file) || symbol.startsWith('Builtins_')) return 'JavaScript';
  return collector.test(symbol) ? 'GC' : 'Node native';
}
