export interface ResourceType {
  /** Empty for the core group. */
  group: string;
  version: string;
  plural: string;
  kind: string;
}

export function apiVersionOf({ group, version }: Pick<ResourceType, 'group' | 'version'>): string {
  return group === '' ? version : `${group}/${version}`;
}

export function resourceType(group: string, version: string, kind: string, plural: string): ResourceType {
  return { group, version, kind, plural };
}

/** A collection, or one object when `name` is given. */
export function resourcePath(type: ResourceType, namespace?: string, name?: string): string {
  const scope = namespace ? `/namespaces/${encodeURIComponent(namespace)}` : '';
  const item = name === undefined ? '' : `/${encodeURIComponent(name)}`;
  return `/${type.group === '' ? 'api' : 'apis'}/${apiVersionOf(type)}${scope}/${type.plural}${item}`;
}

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
