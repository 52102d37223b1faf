import type { Reason } from '../../../dataplane/http/trace.ts';

/** Why a request does what it does. It is plain JSON with no secret in it, and all its text is untrusted. */
export interface Explanation {
  request: { method: string; url: string };
  /** In one sentence. */
  summary: string;
  /** `namespace/name`. Absent, with all below it, when no Gateway takes the connection. */
  gateway?: string;
  listener?: { owner: string; name: string; protocol: string; port: number; hostname?: string };
  rule?: RuleExplanation;
  nearMisses: NearMiss[];
  policies: PolicyExplanation[];
  /** The caller, as the AuthPolicies settled it. */
  identity?: { subject: string; scopes: readonly string[]; tier: string; method: string };
  /** Several for a mirror, or a destination that calls backends,, and none if the gateway answers. */
  upstream: UpstreamRequest[];
  /** What the client gets, if each backend answers 200. `code` marks an answer of the gateway's own. */
  response?: { status: number; code?: string; detail?: string; errors?: FieldError[]; headers: HeaderList };
  /** What the outcome depends on, and could not be evaluated. If there is any, the outcome is a guess. */
  undecided: string[];
  /** What was assumed, or could not be seen. */
  notes: string[];
}

export type HeaderList = [name: string, value: string][];

export interface FieldError {
  field: string;
  message: string;
}

export interface RuleName {
  /** `Kind/namespace/name`. */
  route: string;
  /** Its name, or else its index. */
  rule: string;
  match: string;
}

export interface RuleExplanation extends RuleName {
  filters: string[];
  /** A Service as `namespace/name:port`, or a destination's id. `backend` is absent for an invalid reference. */
  backends: { backend?: string; percent: number; canary?: string }[];
}

export interface NearMiss extends RuleName {
  reasons: string[];
}

interface Judged {
  verdict: 'passed' | 'refused' | 'applied' | 'skipped' | 'overridden' | 'broken' | 'undecided';
  /** Why it was skipped, or which of its expressions failed. */
  reasons: Reason[];
  detail: string;
}

export interface EntryExplanation extends Judged {
  /** Such as `limit per-user` or `rule admins`. */
  name: string;
}

export interface PolicyExplanation extends Judged {
  /** `Kind/namespace/name`. */
  policy: string;
  /** What it is attached to. */
  origin: string;
  /** Its limits, or its authorization rules. */
  entries: EntryExplanation[];
}

export interface UpstreamRequest {
  backend: string;
  mirror: boolean;
  method: string;
  host: string;
  /** With the query. */
  path: string;
  headers: HeaderList;
  body: string;
}
