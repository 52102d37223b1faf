/** A fault in what the user gave. The texts may quote it, so they are escaped where they are shown. */
export class InputError extends Error {
  readonly details: readonly string[];

  constructor(message: string, details: readonly string[] = []) {
    super(message);
    this.details = details;
  }
}
