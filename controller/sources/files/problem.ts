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

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function inFileOrder(problems: readonly FileProblem[]): FileProblem[] {
  return problems.toSorted((a, b) => Number(a.file > b.file) - Number(a.file < b.file) || a.line - b.line);
}
