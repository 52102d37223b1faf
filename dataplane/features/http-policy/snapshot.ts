import type { RequestView } from '../../http/expression.ts';
import { CREDENTIAL_REMOVERS } from '../../http/request-facts.ts';

/** A copy that edits for the backend leave alone. */
export function snapshot(request: RequestView): RequestView {
  const { method, scheme, host, authority, path, search, bodyLength, hopFields } = request;
  const { clientAddress, requestId, startedAt, rule, identity, slots } = request;
  const headers = request.headers.slice();
  // prettier-ignore
  return {
    method, scheme, host, authority, path, search, headers, bodyLength, hopFields,
    clientAddress, requestId, startedAt, rule, identity, slots,
  };
}

/** Or a team could copy the platform's keys and sessions into a header for its backend, or into a page. */
export function withoutCredentials(request: RequestView): RequestView {
  const remove = request.rule && CREDENTIAL_REMOVERS.get(request.rule);
  if (remove === undefined) return request;
  const copy = Object.assign(snapshot(request), { target: '' });
  remove(copy);
  return copy;
}
