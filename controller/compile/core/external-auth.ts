import type { ExternalAuthFilter } from '../../../common/config/routes.ts';
import type { ExternalAuthSpec } from './api/gateways.ts';
import { oneOf, quote, unsupported } from './problems.ts';
import { FRAMING_HEADERS, path, token } from './wire-text.ts';

/** Gateway API forbids copying these from an authorizer's reply, as they could smuggle a request. */
const CONTROL_HEADERS = new Set([
  ...FRAMING_HEADERS,
  'authority',
  'host',
  'proxy-authenticate',
  'proxy-authorization',
]);

function headerNames(names: string[] = [], field: string): string[] {
  return names.map((name, index) => token(name, `${field}[${index}]`).toLowerCase());
}

function httpFields(spec: NonNullable<ExternalAuthSpec['http']>, field: string): Partial<ExternalAuthFilter> {
  const responseHeaders = headerNames(spec.allowedResponseHeaders, `${field}.allowedResponseHeaders`);
  const control = responseHeaders.findIndex((name) => CONTROL_HEADERS.has(name.replaceAll('_', '-')));
  if (control >= 0) {
    const message = `${quote(responseHeaders[control]!)} controls the message or its connection, so an authorizer may not set it; remove this entry`;
    throw unsupported(`${field}.allowedResponseHeaders[${control}]`, message);
  }
  const prefix = path((spec.path ?? '').replace(/^\/?/, '/'), `${field}.path`);
  return {
    // The request's own path brings the slash between the two.
    pathPrefix: prefix.replace(/\/$/, '') || undefined,
    requestHeaders: ['authorization', ...headerNames(spec.allowedHeaders, `${field}.allowedHeaders`)],
    responseHeaders,
  };
}

/** `backend` gives `undefined`, having reported why, for a reference that does not resolve. */
export function compileExternalAuth(
  spec: ExternalAuthSpec,
  field: string,
  backend: (ref: ExternalAuthSpec['backendRef'], field: string) => string | undefined,
): ExternalAuthFilter {
  const protocol = oneOf(spec.protocol, ['HTTP', 'GRPC'], `${field}.protocol`);
  const shown = headerNames(spec.grpc?.allowedHeaders, `${field}.grpc.allowedHeaders`);
  return {
    type: 'ExternalAuth',
    protocol,
    ...(protocol === 'HTTP'
      ? httpFields(spec.http ?? {}, `${field}.http`)
      : { requestHeaders: shown.length > 0 ? shown : undefined }),
    maxBodyBytes: spec.forwardBody?.maxSize || undefined,
    backend: backend(spec.backendRef, `${field}.backendRef`),
  };
}
