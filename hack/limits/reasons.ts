/** Why a row of the docs has no trial. */
export interface Reason {
  /** The start of a row's name. It may cover several rows. */
  row: string;
  why: string;
  /** The test of that behaviour, not always at the stated number. Absent if there is none. */
  test?: string;
}

const NO_AMOUNT = 'It is not an amount that a caller can exceed';

export const REASONS: Reason[] = [
  {
    row: 'controller.md: Admission calls',
    why: 'Only the API server knows the path that they must be sent to',
    test: 'e2e/apiserver/admission.test.ts',
  },
  {
    row: 'controller.md: Admission checks',
    why: 'Only the API server can ask for one',
    test: 'controller/admission/validate.test.ts',
  },
  {
    row: 'controller.md: A stream whose token',
    why: 'Its wait is as long as the whole run',
    test: 'e2e/apiserver/suites/stream-access.ts',
  },
  { row: "observability.md: A record's wait", why: 'It is shorter than the delays of a busy machine' },
  {
    row: 'http.md: Backends that authenticate',
    why: 'A caller beyond it is not refused, and only repeats a handshake',
    test: 'dataplane/upstream/bindings.test.ts',
  },
  { row: 'backends.md: Cost of a choice', why: NO_AMOUNT },
  { row: 'auth/limits.md: Addresses', why: NO_AMOUNT, test: 'common/ops/outbound.test.ts' },
  {
    row: 'http-policy.md: A ',
    why: 'Its test tries the stated numbers, and takes no load to do so',
    test: 'e2e/http-policy/limits.test.ts',
  },
  { row: 'canary.md: Latency', why: NO_AMOUNT },
  { row: 'gateways.md: service.loadBalancerClass', why: NO_AMOUNT },
  { row: 'dashboard.md: Cost to', why: NO_AMOUNT },
];
