/** The parts of a Kubernetes `Status` that explain a failure. */
export interface FailureStatus {
  code?: number;
  reason?: string;
  message?: string;
}

export class ApiError extends Error {
  readonly status: number;
  readonly reason: string;

  constructor(status: number, failure: FailureStatus) {
    super(failure.message ?? `the API server answered ${status}`);
    this.name = 'ApiError';
    this.status = status;
    this.reason = failure.reason ?? '';
  }
}

export function hasStatus(error: unknown, ...statuses: number[]): error is ApiError {
  return error instanceof ApiError && statuses.includes(error.status);
}
