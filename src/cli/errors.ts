/** A failure that is the user's to fix: printed as one message, with no stack. */
export class CommandError extends Error {
  readonly exitCode: number = 1;
}

/** A wrong call. */
export class UsageError extends CommandError {
  override readonly exitCode = 2;
}
