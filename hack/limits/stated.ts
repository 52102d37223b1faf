import { readFileSync } from 'node:fs';
import { join } from 'node:path';

const DOCS = join(import.meta.dirname, '../../docs');
const UNITS: Record<string, number> = { KiB: 2 ** 10, Ki: 2 ** 10, MiB: 2 ** 20, Mi: 2 ** 20 };

/** One row of a table of limits. */
export interface Row {
  /** The page and the first cell, as in `http.md: Fields in a head`. */
  name: string;
  text: string;
}

function rowsOf(page: string, section: string): Row[] {
  const lines = section.split('\n');
  const isRule = (line = '') => /^\|[-| ]+$/.test(line);
  return lines
    .filter((line, i) => line.startsWith('|') && !isRule(line) && !isRule(lines[i + 1]))
    .map((text) => ({ name: `${page}: ${text.split('|')[1]!.trim().replaceAll('`', '')}`, text }));
}

/** The rows of every table that the last section of docs/limits.md links to. */
export function statedRows(): Row[] {
  const read = (page: string) => readFileSync(join(DOCS, page), 'utf8');
  const sections = (page: string) => read(page).split(/^## /m);
  const links = sections('limits.md').at(-1)!;
  return [...links.matchAll(/\]\(([\w/-]+\.md)(#limits)?\)/g)].flatMap(([, page = '', anchor]) => {
    const text = anchor ? sections(page).find((section) => section.startsWith('Limits\n')) : read(page);
    const rows = rowsOf(page, text ?? '');
    if (rows.length === 0) throw new Error(`docs/${page} has no table of limits`);
    return rows;
  });
}

/** The rows that a trial or a reason means: the one of that name, or else all whose names start so. */
export function rowsNamed(rows: Row[], start: string): Row[] {
  const exact = rows.filter(({ name }) => name === start);
  return exact.length > 0 ? exact : rows.filter(({ name }) => name.startsWith(start));
}

/** The first number in words such as `64 KiB` or `1,000 fields`, in bytes if it is a size. */
export function amount(words: string): number {
  const [, digits, unit = ''] = /(\d[\d,]*(?:\.\d+)?) ?([KM]iB?)?/.exec(words) ?? [];
  if (digits === undefined) throw new Error(`"${words}" holds no number`);
  return Number(digits.replaceAll(',', '')) * (UNITS[unit] ?? 1);
}
