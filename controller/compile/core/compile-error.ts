/** What is wrong with one object. The message says how to fix it, and never quotes a secret. */
export class CompileError extends Error {
  /** The reason of the condition that reports it. */
  readonly reason: string;
  /** A path such as `spec.rules[0].backendRefs[1].name`. */
  readonly field: string;

  constructor(reason: string, field: string, message: string) {
    super(message);
    this.reason = reason;
    this.field = field;
  }
}

export function invalid(field: string, message: string): CompileError {
  return new CompileError('Invalid', field, message);
}
