import { markdownTable } from '../table.ts';

export interface Figure {
  name: string;
  value: number;
  unit: string;
  /** The goal, where there is one. */
  atMost?: number | undefined;
}

/** The nearest-rank percentile. */
export function percentile(values: number[], percent: number): number {
  return values.toSorted((a, b) => a - b)[Math.ceil((values.length * percent) / 100) - 1]!;
}

export function count(value: number): string {
  return value.toLocaleString('en-US', { maximumFractionDigits: 0 });
}

/**
 * What a further route costs in the upper half of the sizes, over what it costs in the lower: 1 when the
 * growth is linear. A fixed cost cancels out, where it would flatter a comparison of cost per route.
 */
export function growth(costBySize: ReadonlyMap<number, number>): number | undefined {
  const points = [...costBySize].toSorted(([a], [b]) => a - b);
  if (points.length < 3) return undefined;
  const [first, middle, last] = [points[0]!, points[Math.floor(points.length / 2)]!, points.at(-1)!];
  const slope = (from: number[], to: number[]): number => (to[1]! - from[1]!) / (to[0]! - from[0]!);
  return slope(middle, last) / slope(first, middle);
}

export function verdict({ value, atMost }: Figure): '' | 'met' | 'missed' {
  if (atMost === undefined) return '';
  return value >= 0 && value <= atMost ? 'met' : 'missed';
}

function amount(value: number, unit: string): string {
  const number = value >= 100 ? count(value) : String(Number(value.toPrecision(value >= 10 ? 3 : 2)));
  return `${number} ${unit}`.trim();
}

export function formatFigures(figures: Figure[]): string {
  const rows = figures.map((figure) => [
    figure.name,
    amount(figure.value, figure.unit),
    figure.atMost === undefined ? '' : `at most ${amount(figure.atMost, figure.unit)}`,
    verdict(figure),
  ]);
  return markdownTable(['Figure', 'Measured', 'Goal', 'Verdict'], rows);
}
