/** Text that goes as it is, or CEL whose value is percent-encoded. */
export type TemplatePart = string | { expression: string };

export interface CallConfig {
  name: string;
  /** Absent for a reference that does not resolve: the call then fails. */
  backend?: string;
  method: 'GET' | 'POST';
  path: TemplatePart[];
  /** From the `?` on. */
  search: TemplatePart[];
  headers: { name: string; expression: string }[];
  /** CEL, sent as JSON. */
  body?: string;
  timeoutMs: number;
  /** The JSON text that stands in when it fails. Absent: its failure fails the request. */
  fallback?: string;
  /** The calls whose results it reads. They form no cycle. */
  needs: string[];
}

export interface CompositionConfig {
  /** `Composition/namespace/name`. */
  id: string;
  calls: CallConfig[];
  /** CEL. Absent: an object keyed by call name. */
  response?: string;
  /** For each call's reply, and for what an expression makes. */
  maxBodyBytes: number;
  /** An expression reads what a cache's key does not hold, such as a header. */
  personal: boolean;
}
