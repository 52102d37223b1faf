import { Compilation } from '../../../controller/sources/files/compilation.ts';
import { readFiles } from '../../../controller/sources/files/reader.ts';
import { scan, readFailure } from '../../../controller/sources/files/scan.ts';
import { formatProblem, inFileOrder, UnreadableError } from '../../../controller/sources/files/problem.ts';
import { type Snapshot, takeSnapshot } from '../../../controller/sources/files/snapshot.ts';
import { InputError } from '../input-error.ts';
import type { Inventory } from './inventory.ts';
import { readFile, stat } from 'node:fs/promises';
import { decode } from '../../../controller/sources/files/decode.ts';
import { LIMITS, MIB } from '../../../controller/sources/files/limits.ts';

/** `compilation` must have been given `snapshot`. */
export function inventoryOf(
  snapshot: Snapshot,
  compilation: Compilation,
  problems = compilation.problems(snapshot),
): Inventory {
  const admitted = [...snapshot.objects];
  return {
    source: 'files',
    objects: admitted.map(([key, { object }]) => ({
      ...object,
      status: compilation.reports.get(key)?.status,
    })),
    refusals: Object.fromEntries(admitted.flatMap(([key, { refusal }]) => (refusal ? [[key, refusal]] : []))),
    problems,
    unseen: [],
  };
}

/** Throws for files that `sluice run` would not serve: what it cannot read may be a policy. */
export async function loadFiles(paths: readonly string[]): Promise<Inventory> {
  const snapshot = takeSnapshot(await readFiles(await scan(paths)));
  if (!snapshot.safe) {
    const lines = inFileOrder(snapshot.problems).map(formatProblem);
    throw new InputError('some of the manifests cannot be read, and may hold a policy', lines);
  }
  return inventoryOf(snapshot, Compilation.offline(snapshot));
}

/** Reads YAML or JSON that the user named. */
export async function readText(file: string): Promise<string> {
  try {
    if ((await stat(file)).size > LIMITS.fileBytes)
      throw new UnreadableError(`it is over ${LIMITS.fileBytes / MIB} MiB`);
    return decode(await readFile(file));
  } catch (error) {
    throw new InputError(`${file}: ${error instanceof UnreadableError ? error.message : readFailure(error)}`);
  }
}
