import type { Exchange } from '../http/exchange.ts';

const GRPC_CODES = [
  'OK',
  'CANCELLED',
  'UNKNOWN',
  'INVALID_ARGUMENT',
  'DEADLINE_EXCEEDED',
  'NOT_FOUND',
  'ALREADY_EXISTS',
  'PERMISSION_DENIED',
  'RESOURCE_EXHAUSTED',
  'FAILED_PRECONDITION',
  'ABORTED',
  'OUT_OF_RANGE',
  'UNIMPLEMENTED',
  'INTERNAL',
  'UNAVAILABLE',
  'DATA_LOSS',
  'UNAUTHENTICATED',
];
const GRPC_NAMES = new Map(GRPC_CODES.map((name, code) => [String(code), name]));
const CLASSES = ['1xx', '1xx', '2xx', '3xx', '4xx'];

export function statusClass(status: number): string {
  return CLASSES[Math.floor(status / 100)] ?? '5xx';
}

/** One of gRPC's 17 names, whatever the backend wrote. Undefined for a request that is not gRPC. */
export function grpcStatusOf({ grpcStatus, rule, failure }: Exchange): string | undefined {
  if (grpcStatus !== undefined) return GRPC_NAMES.get(grpcStatus) ?? 'UNKNOWN';
  if (rule === undefined || !rule.grpc) return undefined;
  return failure === 'client_closed' ? 'CANCELLED' : 'UNKNOWN';
}
