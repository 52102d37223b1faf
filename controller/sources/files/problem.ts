export type FieldPath = readonly (string | number)[];

/** What is wrong with one field. The message gives the fix and never quotes a Secret's value. */
export interface Fault {
  path: FieldPath;
  message: string;
  /** The path's last part is not a field that the schema knows. */
  unknown?: boolean;
}

export interface FileProblem {
  file: string;
  /** From 1. */
  line: number;
  /** `Kind namespace/name`; empty when the problem is the file's. */
  object: string;
  field: string;
  /** A condition's reason, or `Invalid` for what the API server would refuse. */
  reason: string;
  message: string;
}

/** A file, or a document in it, that cannot be read at all. */
export class UnreadableError extends Error {
  readonly line: number;

  constructor(message: string, line = 1) {
    super(message);
    this.line = line;
  }
}

export function fileProblem(file: string, message: string, line = 1): FileProblem {
  return { file, line, object: '', field: '', reason: 'Invalid', message };
}

export function formatPath(path: FieldPath): string {
  const parts = path.map((part) => {
    if (typeof part === 'number') return `[${part}]`;
    return /^[\w-]{1,64}$/.test(part) ? `.${part}` : `[${quote(part)}]`;
  });
  return parts.join('').replace(/^\./, '');
}

/** Reads a path as the compiler writes it, such as `spec.rules[0].name`. */
export function parsePath(field: string): FieldPath {
  return Array.from(field.matchAll(/\[(\d+)\]|[^.[\]]+/g), ([name, index]) => (index ? Number(index) : name));
}

/** Users' text for a message: short, and with invisible characters spelled out. */
export function quote(text: string): string {
  return printable(JSON.stringify(text.length > 80 ? `${text.slice(0, 80)}...` : text));
}

export function printable(text: string): string {
  return text.replaceAll(
    /(?! )[\p{Cc}\p{Cf}\p{Z}]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** One line, starting `file:line:` as editors and CI logs expect. */
export function formatProblem({ file, line, object, field, reason, message }: FileProblem): string {
  return printable([`${file}:${line}`, object, field, `${message} (${reason})`].filter(Boolean).join(': '));
}

export function inFileOrder(problems: readonly FileProblem[]): FileProblem[] {
  return problems.toSorted((a, b) => Number(a.file > b.file) - Number(a.file < b.file) || a.line - b.line);
}

/** Edits that turn one text into the other, a swap of neighbours counting as one. */
function distance(a: string, b: string): number {
  let beforeLast: number[] = [];
  let last = Array.from({ length: b.length + 1 }, (_, column) => column);
  for (let row = 1; row <= a.length; row++) {
    const current = [row];
    for (let column = 1; column <= b.length; column++) {
      const replaced = last[column - 1]! + (a[row - 1] === b[column - 1] ? 0 : 1);
      const swapped = row > 1 && column > 1 && a[row - 1] === b[column - 2] && a[row - 2] === b[column - 1];
      const best = Math.min(last[column]! + 1, current[column - 1]! + 1, replaced);
      current.push(swapped ? Math.min(best, beforeLast[column - 2]! + 1) : best);
    }
    [beforeLast, last] = [last, current];
  }
  return last[b.length]!;
}

/** The candidate that `word` is most likely a misspelling of, ignoring case. */
export function closest(word: string, candidates: Iterable<string>): string | undefined {
  const all = [...candidates];
  // Nearly every word is spelt right, and each object's kind and group come through here.
  if (all.includes(word)) return word;
  let best: string | undefined;
  let bestDistance = Math.min(3, Math.ceil(word.length / 4)) + 1;
  for (const candidate of all) {
    if (Math.abs(candidate.length - word.length) >= bestDistance) continue;
    const found = distance(word.toLowerCase(), candidate.toLowerCase());
    if (found < bestDistance) [best, bestDistance] = [candidate, found];
  }
  return best;
}
