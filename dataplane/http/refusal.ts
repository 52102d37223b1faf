import { MessageError, type Problem } from './problems.ts';
import type { Headers } from './headers.ts';

/** Thrown anywhere in a validation or a transform to answer its request. */
export class Refusal extends MessageError {
  readonly headers: Headers;

  constructor(problem: Problem, headers: Headers = []) {
    super(problem);
    this.headers = headers;
  }
}

export function methodNotAllowed(allowed: Iterable<string>): Refusal {
  const problem = { status: 405, code: 'method_not_allowed', detail: 'This path does not take this method.' };
  return new Refusal(problem, ['allow', [...allowed].join(', ')]);
}

/** What a WebSocket carries is neither checked nor edited. */
export const UPGRADE_REFUSED: Problem = {
  status: 400,
  code: 'upgrade_refused',
  detail: 'This route does not take upgrades.',
  errors: [{ field: 'header.upgrade', message: 'is not allowed' }],
};
