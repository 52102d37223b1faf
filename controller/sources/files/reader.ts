import { createReadStream } from 'node:fs';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { decode } from './decode.ts';
import { describeObject, type Item, ManifestDocument } from './document.ts';
import { LIMITS, MIB } from './limits.ts';
import { type FieldPath, type FileProblem, fileProblem, UnreadableError } from './problem.ts';
import { type FoundFile, readFailure, type Scan, STDIN } from './scan.ts';
import { splitDocuments } from './split.ts';

/** One object as it stands in a file. */
export interface Entry extends Item {
  file: string;
  lineOf(path: FieldPath): number;
}

export interface ManifestFile {
  /** Absent after a failure to read it, which says nothing of the file and so is never kept. */
  version: string | undefined;
  text: string;
  entries: Entry[];
  /** The file, or documents in it, that could not be read. */
  problems: FileProblem[];
  documents: Map<string, ManifestDocument>;
}

/** How long parsing may keep requests waiting, a single document aside. */
const SLICE_MS = 10;

export function problemAt(
  entry: Entry,
  path: FieldPath,
  details: Pick<FileProblem, 'field' | 'reason' | 'message'>,
): FileProblem {
  const object = entry.object ? describeObject(entry.object) : '';
  return { file: entry.file, line: entry.lineOf(path), object, ...details };
}

class ReadError extends UnreadableError {}

async function readBytes(path: string): Promise<Buffer> {
  const parts: Buffer[] = [];
  let size = 0;
  try {
    for await (const part of (path === STDIN
      ? process.stdin
      : createReadStream(path)) as AsyncIterable<Buffer>) {
      size += part.length;
      if (size > LIMITS.fileBytes) break;
      parts.push(part);
    }
  } catch (error) {
    throw new ReadError(readFailure(error));
  }
  if (size > LIMITS.fileBytes)
    throw new UnreadableError(`the file is over ${LIMITS.fileBytes / MIB} MiB; divide it`);
  return Buffer.concat(parts);
}

async function readFile(
  { path, version }: FoundFile,
  earlier: ManifestFile | undefined,
): Promise<ManifestFile> {
  const name = path === STDIN ? '<stdin>' : path;
  const file: ManifestFile = { version, text: '', entries: [], problems: [], documents: new Map() };
  try {
    file.text = decode(await readBytes(path));
  } catch (error) {
    if (!(error instanceof UnreadableError)) throw error;
    // A pipe cannot be read twice.
    if (error instanceof ReadError && version !== '') file.version = undefined;
    return { ...file, problems: [fileProblem(name, error.message, error.line)] };
  }
  let sliceStart = performance.now();
  for (const chunk of splitDocuments(file.text)) {
    // A slice would keep the whole of this version of the file in memory for as long as it is cached.
    const text = Buffer.from(chunk.text).toString();
    const { linesBefore } = chunk;
    const document =
      file.documents.get(text) ?? earlier?.documents.get(text) ?? (await ManifestDocument.read(text));
    file.documents.set(text, document);
    if (document.error)
      file.problems.push(fileProblem(name, document.error.message, linesBefore + document.error.line));
    for (const { object, faults, at, ambiguous } of document.items) {
      const lineOf = (field: FieldPath): number => linesBefore + document.lineOf([...at, ...field]);
      file.entries.push({ object, faults, at, ambiguous, file: name, lineOf });
    }
    if (performance.now() - sliceStart > SLICE_MS) {
      await nextTurn();
      sliceStart = performance.now();
    }
  }
  return file;
}

export interface Reading {
  files: ReadonlyMap<string, ManifestFile>;
  /** Whatever could not be read, and so may hold any object. */
  unreadable: FileProblem[];
}

/** Reads what a scan found, taking from `earlier` each file and each document that has not changed. */
export async function readFiles(found: Scan, earlier?: Reading): Promise<Reading> {
  const files = new Map<string, ManifestFile>();
  const unreadable = [...found.problems];
  let total = 0;
  for (const candidate of found.files) {
    const known = earlier?.files.get(candidate.path);
    const file = known?.version === candidate.version ? known : await readFile(candidate, known);
    files.set(candidate.path, file);
    for (const problem of file.problems) unreadable.push(problem);
    total += file.text.length;
    if (total > LIMITS.totalBytes) {
      unreadable.push(
        fileProblem(candidate.path, `the files are over ${LIMITS.totalBytes / MIB} MiB in all`),
      );
      break;
    }
  }
  return { files, unreadable };
}
