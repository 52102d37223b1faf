import { ProblemError } from '../../http/problems.ts';

const MAX_FAULTS = 20;
const MAX_TEXT_LENGTH = 256;

export type FieldPath = readonly (string | number)[];

/** Such as `body.items[0].sku`, or `body["a.b"]`. */
function fieldName([root, ...path]: FieldPath): string {
  const steps = path.map((step) => {
    if (typeof step === 'number') return `[${step}]`;
    return /^[\w$-]+$/.test(step) ? `.${step}` : `[${JSON.stringify(step.slice(0, MAX_TEXT_LENGTH))}]`;
  });
  return `${root}${steps.join('')}`;
}

function fault(path: FieldPath, message: string): { field: string; message: string } {
  return { field: fieldName(path).slice(0, MAX_TEXT_LENGTH), message: message.slice(0, MAX_TEXT_LENGTH) };
}

/** What is wrong with a request's fields. It keeps the first few. */
export class Faults {
  readonly #errors: { field: string; message: string }[] = [];

  get count(): number {
    return this.#errors.length;
  }

  get full(): boolean {
    return this.#errors.length >= MAX_FAULTS;
  }

  add(path: FieldPath, message: string): void {
    if (!this.full) this.#errors.push(fault(path, message));
  }

  throwIfAny(): void {
    if (this.#errors.length === 0) return;
    const detail = `The request is not valid.${this.full ? ` Only the first ${MAX_FAULTS} errors are listed.` : ''}`;
    throw new ProblemError({ status: 400, code: 'validation_failed', detail, errors: this.#errors });
  }
}

export function badRequest(code: string, detail: string, path: FieldPath, message: string): ProblemError {
  return new ProblemError({ status: 400, code, detail, errors: [fault(path, message)] });
}

export function malformed(path: FieldPath, message: string): ProblemError {
  return badRequest('malformed_content', 'The request cannot be read in exactly one way.', path, message);
}

export function unsupportedType(message: string, header = 'content-type'): ProblemError {
  return new ProblemError({
    status: 415,
    code: 'unsupported_media_type',
    detail: 'The request body is not in a form that this route takes.',
    errors: [fault(['header', header], message)],
  });
}
