/** A failure that is the user's to fix: printed as one message, with no stack. */
export class CommandError extends Error {
  readonly exitCode: number = 1;
}

/** A wrong call. */
export class UsageError extends CommandError {
  override readonly exitCode = 2;
}

/** Turns a failure of the environment, such as a port that is taken, into a message that names the flag. */
export async function blaming<T>(flag: string, step: () => Promise<T>): Promise<T> {
  try {
    return await step();
  } catch (error) {
    throw new CommandError(`${flag}: ${(error as Error).message}`);
  }
}
