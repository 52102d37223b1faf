import { ProblemError } from '../../../http/problems.ts';
import { type BodyCheck, type Check, CheckedRequest } from '../check.ts';

/** Each check of a body has its own budget of work, so their number bounds the sum. */
const MAX_BODY_CHECKS = 8;

/** Passes a request that passes any one of the checks. A refusal is that of the first to get furthest. */
export function checkAny(request: CheckedRequest, checks: Check[]): BodyCheck | undefined {
  let refusal: ProblemError | undefined;
  const passes = (attempt: CheckedRequest, run: () => void): boolean => {
    try {
      run();
      attempt.faults.throwIfAny();
      return true;
    } catch (error) {
      if (!(error instanceof ProblemError)) throw error;
      refusal ??= error;
      return false;
    }
  };
  const pending: [CheckedRequest, BodyCheck][] = [];
  for (const check of checks) {
    const attempt = new CheckedRequest(request.exchange);
    let rest: BodyCheck | undefined;
    if (!passes(attempt, () => (rest = check(attempt)))) continue;
    if (rest === undefined) return undefined;
    if (pending.push([attempt, rest]) === MAX_BODY_CHECKS) break;
  }
  if (pending.length === 0) throw refusal!;
  refusal = undefined;
  const check: BodyCheck = (body) => {
    if (!pending.some(([attempt, rest]) => passes(attempt, () => rest(body)))) throw refusal!;
  };
  const [{ faults }, { streaming }] = pending[0]!;
  if (pending.length > 1 || streaming === undefined) return check;
  check.streaming = (keeper) => {
    const stream = streaming(keeper);
    return {
      write: (chunk) => stream.write(chunk),
      end() {
        stream.end();
        faults.throwIfAny();
      },
    };
  };
  return check;
}
