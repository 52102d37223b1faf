import { INVARIANTS, type Invariant, type Ledger } from './ledger.ts';
import { READINGS, TOLERANCES, formatReading, type Usage } from './resources.ts';

const WIDTH = 110;

export interface Comparison {
  name: string;
  baseline: Usage;
  end: Usage;
}

function wrap(items: string[]): string[] {
  const lines = [''];
  for (const item of items) {
    if (lines.at(-1)!.length + item.length > WIDTH) lines.push('');
    lines[lines.length - 1] += `${item}; `;
  }
  return lines.map((line) => line.trimEnd());
}

function usageTable(comparisons: Comparison[]): string[] {
  const rows = READINGS.map((reading) => [
    reading,
    ...comparisons.map(({ baseline, end }) =>
      [baseline, end].map((usage) => formatReading(reading, usage[reading])).join(' -> '),
    ),
    `+${formatReading(reading, TOLERANCES[reading])}`,
  ]);
  return [['', ...comparisons.map(({ name }) => name), 'allowed'], ...rows].map((row) =>
    row
      .map((cell, column) => cell.padEnd(column === 0 ? 10 : 26))
      .join('')
      .trimEnd(),
  );
}

export function formatReport(ledger: Ledger, comparisons: Comparison[], facts: string[]): string {
  const verdicts = Object.entries(INVARIANTS).flatMap(([invariant, text]) => {
    const broken = ledger.violations.get(invariant as Invariant);
    if (!broken) return [`ok    ${text}`];
    return [`FAIL  ${text} (${broken.count})`, ...broken.examples.map((example) => `        ${example}`)];
  });
  const counts = wrap([...ledger.counts].map(([name, count]) => `${name} ${count}`));
  return [counts, usageTable(comparisons), facts, verdicts]
    .map((lines) => `\n${lines.join('\n')}`)
    .join('\n');
}
