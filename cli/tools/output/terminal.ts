import { styleText } from 'node:util';
import { printable } from '../../../controller/sources/files/problem.ts';

const STYLES = { good: 'green', bad: 'red', warn: 'yellow', dim: 'dim', strong: 'bold' } as const;
/** One long name must not push every other row off the screen. */
const MAX_PADDED_WIDTH = 60;

export type Tone = keyof typeof STYLES;
export type Span = string | { text: string; tone: Tone };
/** The cells of one line. */
export type Row = Span[];

export function toned(tone: Tone, text: string): Span {
  return { text, tone };
}

export function wantsColour(isTerminal: boolean, env: NodeJS.ProcessEnv): boolean {
  if (env.NO_COLOR) return false;
  if (env.FORCE_COLOR !== undefined) return !['0', 'false'].includes(env.FORCE_COLOR);
  return isTerminal && env.TERM !== 'dumb';
}

/** CI runners obey a line that starts with `::`, and `##[` anywhere in one. */
export function inert(text: string): string {
  return printable(text)
    .replace(/^(\s*):(?=:)/, '$1\\u003a')
    .replaceAll(/#(?=#(?:vso)?\[)/gi, '\\u0023');
}

/** JSON.stringify leaves C1 controls and direction marks as they are. The escapes mean the same to a parser. */
export function toJson(value: unknown): string {
  const escaped = (text: string): string =>
    text.replaceAll(/[^]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
  return JSON.stringify(value, undefined, 2).replaceAll(
    /(?![ \n])[\p{Cc}\p{Cf}\p{Z}]|#(?=#(?:vso)?\[)/giu,
    escaped,
  );
}

/** Lines for a person. All text passes through here, so none of it can hold an escape sequence. */
export class Page {
  readonly #lines: string[] = [];
  readonly #colour: boolean;

  constructor(colour: boolean = wantsColour(process.stdout.isTTY, process.env)) {
    this.#colour = colour;
  }

  /** Aligns the columns. A row's last cell is never padded, and sets no width. */
  table(rows: readonly Row[], indent = 0): this {
    const texts = rows.map((row) => row.map((span) => inert(typeof span === 'string' ? span : span.text)));
    const widths: number[] = [];
    for (const row of texts) {
      for (const [i, { length }] of row.slice(0, -1).entries())
        widths[i] = Math.max(widths[i] ?? 0, Math.min(length, MAX_PADDED_WIDTH));
    }
    for (const [r, row] of texts.entries()) {
      const cells = row.map(
        (text, i) =>
          this.#paint(text, rows[r]![i]!) + ' '.repeat(Math.max((widths[i] ?? 0) - text.length, 0)),
      );
      this.#lines.push((' '.repeat(indent) + cells.join('  ')).trimEnd());
    }
    return this;
  }

  line(span: Span, indent = 0): this {
    return this.table([[span]], indent);
  }

  gap(): this {
    if (this.#lines.length > 0 && this.#lines.at(-1) !== '') this.#lines.push('');
    return this;
  }

  /** Left out when it has no rows. */
  section(title: string, rows: readonly Row[], indent = 0): this {
    return rows.length === 0
      ? this
      : this.gap()
          .line(toned('strong', title), indent)
          .table(rows, indent + 2);
  }

  toString(): string {
    return this.#lines.join('\n');
  }

  #paint(text: string, span: Span): string {
    if (!this.#colour || typeof span === 'string' || text === '') return text;
    return styleText(STYLES[span.tone], text, { validateStream: false });
  }
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}
