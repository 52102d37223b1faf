import { readFile, stat } from 'node:fs/promises';
import { decode } from '../../controller/sources/files/decode.ts';
import { LIMITS, MIB } from '../../controller/sources/files/limits.ts';
import { UnreadableError } from '../../controller/sources/files/problem.ts';
import { readFailure } from '../../controller/sources/files/scan.ts';
import { InputError } from './input-error.ts';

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
