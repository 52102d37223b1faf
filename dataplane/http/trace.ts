export type Verdict = 'passed' | 'refused' | 'applied' | 'skipped' | 'undecided' | 'broken';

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
