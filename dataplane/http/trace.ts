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

/** Takes a policy's verdicts, and a destination's start, in a dry run or for the debug log. Call it with `?.`, so that no detail is built otherwise. */
export type Trace = (policy: string, verdict: Verdict, detail?: TraceDetail) => void;

/** What `explain` cannot learn from a trace. A kind without it counts as applied wherever it ran. */
export interface TraceInfo<Config> {
  /** The `entry` of each part that has a verdict of its own, so that those which never ran are listed too. */
  entries?(config: Config): string[];
  /** How a dry run differs from serving, as a sentence. */
  note?: string;
}
