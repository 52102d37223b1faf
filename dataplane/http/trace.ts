import type { Exchange } from './exchange.ts';
import type { Expression } from './expression.ts';

/** `started` says only that it runs. Of the others, the last one counts. */
export type Verdict = 'started' | 'passed' | 'refused' | 'applied' | 'skipped' | 'undecided' | 'broken';

export type Reason =
  /** It was skipped. */
  | 'when_false'
  | 'gave_way'
  | 'earlier_refusal'
  | 'not_reached'
  /** An expression failed, and the policy went on as if it had not been skipped. */
  | 'when_failed'
  | 'key_failed'
  | 'cost_failed';

export interface TraceDetail {
  /** The part of the policy that the verdict is about, such as `limit per-ip`. Absent: the whole policy. */
  entry?: string;
  reason?: Reason;
  /** With `gave_way`, the id of the policy that took its place. */
  to?: string;
  /** For people to read. Nothing parses it. */
  text?: string;
}

/** Takes a policy's verdicts in a dry run. Call it with `?.`, so that a serving proxy builds no detail. */
export type Trace = (policy: string, verdict: Verdict, detail?: TraceDetail) => void;

/** Makes a `when` into a test that only a clear no fails, so that an error lets no request off. */
export function condition(when: Expression, policy: string, entry?: string): (exchange: Exchange) => boolean {
  return (exchange) => {
    const value = when(exchange);
    if (value === false) exchange.trace?.(policy, 'skipped', { entry, reason: 'when_false' });
    else if (value !== true) exchange.trace?.(policy, 'started', { entry, reason: 'when_failed' });
    return value !== false;
  };
}
