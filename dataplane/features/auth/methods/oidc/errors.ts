import { AuthorizationResponseError, ResponseBodyError } from 'oauth4webapi';

/** The provider's tokens are for someone whom the method, or the session, does not admit. */
export class WrongUserError extends Error {}

/** These say nothing of the user's grant. */
const PASSING_OR_OURS = new Set(['invalid_client', 'server_error', 'temporarily_unavailable', 'slow_down']);

/** The provider said no to a login, as opposed to failing. */
export function isDenial(error: unknown): boolean {
  if (error instanceof AuthorizationResponseError || error instanceof WrongUserError) return true;
  return error instanceof ResponseBodyError && error.error === 'invalid_grant';
}

/** Providers have many names for a spent refresh token, so any refusal counts that a retry cannot cure. */
export function endsSession(error: unknown): boolean {
  if (!(error instanceof ResponseBodyError)) return isDenial(error);
  if (error.status === 408 || error.status === 429) return false;
  // Keycloak and Google answer so to a wrong client secret.
  if (error.status === 401 && error.error === 'unauthorized_client') return false;
  return !PASSING_OR_OURS.has(error.error);
}

/** Names the OAuth error. Of its description, which may quote a token, only Microsoft's code is kept. */
export function explained(error: unknown): unknown {
  if (!(error instanceof ResponseBodyError || error instanceof AuthorizationResponseError)) return error;
  const name = /^[\w.-]{1,64}$/.test(error.error) ? error.error : 'a malformed error';
  const code = /^AAD(STS|B2C)\d{1,10}/.exec(String(error.error_description))?.[0];
  return new Error(`it answered ${name}${code === undefined ? '' : ` (${code})`}`);
}
