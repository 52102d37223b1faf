import { problem, type Problem } from '../../http/problems.ts';

export const MISSING_CREDENTIALS = problem(401, 'missing_credentials', 'The request carries no credentials.');

export const ISSUER_UNAVAILABLE = problem(
  503,
  'issuer_unavailable',
  'The credentials cannot be checked, as their issuer is not available.',
);

export const AUTHORIZER_UNAVAILABLE = problem(
  503,
  'authorizer_unavailable',
  'The request cannot be checked, as its authorizer is not available.',
);

export function invalidCredentials(detail: string): Problem {
  return problem(401, 'invalid_credentials', detail);
}

/** `detail` goes into a header, so it is never a caller's text. */
export function invalidToken(detail: string): Problem {
  return {
    ...problem(401, 'invalid_token', detail),
    bearerError: `error="invalid_token", error_description="${detail}"`,
  };
}

/** Says little: the reason of a method that knows the token's issuer takes its place. */
export const FOREIGN_TOKEN = invalidToken('The token is malformed, or not from a trusted issuer.');

export const WRONG_KEY = invalidCredentials('The API key is not valid.');

/** For an unknown key that looks like a JWT. Whatever a method for tokens says of it takes its place. */
export const TOKEN_AS_KEY = { ...WRONG_KEY };

export const WRONG_AUDIENCE = invalidToken('The token is for another audience.');

export function forbidden(rule: string): Problem {
  return {
    ...problem(403, 'forbidden', `The rule ${rule} does not allow this request.`),
    bearerError: 'error="insufficient_scope"',
  };
}
