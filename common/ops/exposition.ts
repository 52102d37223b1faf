export const EXPOSITION_TYPE = 'text/plain; version=0.0.4; charset=utf-8';

/** Small enough that making one does not hold requests up, and that it dies in the young generation. */
const PIECE_LENGTH = 32 * 1024;

export type Labels = Record<string, string>;

export interface MetricDescription {
  name: string;
  help: string;
  type: 'counter' | 'gauge' | 'histogram';
  /** A histogram's upper bounds, without the infinite one. */
  bounds?: readonly number[];
}

/** A metric's series at one moment, in a form that is cheap to pass between threads. */
export interface Reading extends MetricDescription {
  /** Each series' labels, from `labelText`. */
  series: string[];
  /** `widthOf` numbers for each series. */
  values: Float64Array;
}

/** A histogram has a count for each bound, then one for the rest, then the sum. */
export function widthOf({ bounds }: MetricDescription): number {
  return bounds === undefined ? 1 : bounds.length + 2;
}

function escaped(text: string, special: RegExp): string {
  return text.replace(special, (character) => (character === '\n' ? '\\n' : `\\${character}`));
}

/** What stands between a series' braces. */
export function labelText(labels: Labels): string {
  return Object.entries(labels)
    .map(([name, value]) => `${name}="${escaped(value, /["\\\n]/g)}"`)
    .join(',');
}

function line(name: string, labels: string, value: number): string {
  const text = Math.abs(value) === Infinity ? `${value > 0 ? '+' : '-'}Inf` : value;
  return labels === '' ? `${name} ${text}\n` : `${name}{${labels}} ${text}\n`;
}

function linesOf(reading: Reading, index: number): string {
  const { name, bounds, values } = reading;
  const labels = reading.series[index]!;
  const start = index * widthOf(reading);
  if (bounds === undefined) return line(name, labels, values[start]!);
  const before = labels === '' ? '' : `${labels},`;
  let text = '';
  let count = 0;
  for (let bucket = 0; bucket <= bounds.length; bucket++) {
    count += values[start + bucket]!;
    text += line(`${name}_bucket`, `${before}le="${bounds[bucket] ?? '+Inf'}"`, count);
  }
  const sum = values[start + bounds.length + 1]!;
  return text + line(`${name}_sum`, labels, sum) + line(`${name}_count`, labels, count);
}

/** Prometheus's text format, in pieces: with thousands of busy routes the whole is many megabytes. */
export function* exposition(readings: readonly Reading[]): Generator<string> {
  let piece = '';
  for (const reading of readings) {
    const { name, help, type, series } = reading;
    piece += `# HELP ${name} ${escaped(help, /[\\\n]/g)}\n# TYPE ${name} ${type}\n`;
    for (let index = 0; index < series.length; index++) {
      piece += linesOf(reading, index);
      if (piece.length < PIECE_LENGTH) continue;
      yield piece;
      piece = '';
    }
    piece += '\n';
  }
  yield piece;
}
