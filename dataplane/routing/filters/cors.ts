import { hostnameMatches } from '../../../common/net/host-table.ts';
import type { CorsFilter } from '../../../common/config/routes.ts';
import type { Exchange } from '../../http/exchange.ts';
import { firstHeader, type Headers, joinedHeader, removeHeadersWhere } from '../../http/headers.ts';
import type { Step } from '../../http/feature.ts';

const ORIGIN = /^(https?):\/\/([\w.*-]+|\[[\da-f:.]+\])(?::(\d{1,5}))?$/;

function parseOrigin(text: string): { scheme: string; host: string; port: number } | undefined {
  const [, scheme, host, port] = ORIGIN.exec(text.toLowerCase()) ?? [];
  if (scheme === undefined || host === undefined) return undefined;
  return { scheme, host, port: Number(port ?? (scheme === 'https' ? 443 : 80)) };
}

function originTest({ allowOrigins, allowCredentials }: CorsFilter): (origin: string) => boolean {
  // Any page can make its origin `null` with a sandboxed frame, so that never gets credentials.
  if (allowOrigins.includes('*')) return (origin) => !allowCredentials || parseOrigin(origin) !== undefined;
  const allowed = allowOrigins.flatMap((origin) => parseOrigin(origin) ?? []);
  return (text) => {
    const origin = parseOrigin(text);
    return allowed.some(
      ({ scheme, host, port }) =>
        scheme === origin?.scheme &&
        port === origin.port &&
        (host === '*' || hostnameMatches(host, origin.host)),
    );
  };
}

/** The method that a CORS preflight asks about, or `undefined` for any other request. */
export function preflightMethod({ method, headers }: Exchange): string | undefined {
  if (method !== 'OPTIONS' || firstHeader(headers, 'origin') === undefined) return undefined;
  return firstHeader(headers, 'access-control-request-method');
}

function pushIfAny(headers: Headers, name: string, value: string | undefined): void {
  if (value) headers.push(name, value);
}

/** Echoes what was asked for a wildcard, as browsers take `*` literally when credentials are sent. */
function allowed(list: readonly string[], asked: string | undefined): string | undefined {
  return list.includes('*') ? asked : list.join(', ');
}

function isCorsHeader(name: string): boolean {
  return name.startsWith('access-control-');
}

export function corsStep(filter: CorsFilter): Step {
  const isAllowed = originTest(filter);
  const exposesAllByName = filter.allowCredentials && filter.exposeHeaders.includes('*');
  const exposed = filter.exposeHeaders.filter((name) => !exposesAllByName || name !== '*').join(', ');

  function grant(headers: Headers, origin: string): void {
    const names = exposesAllByName ? headers.filter((name, i) => i % 2 === 0 && name !== 'set-cookie') : [];
    headers.push('access-control-allow-origin', origin);
    if (filter.allowCredentials) headers.push('access-control-allow-credentials', 'true');
    pushIfAny(
      headers,
      'access-control-expose-headers',
      [exposed, ...new Set(names)].filter(Boolean).join(', '),
    );
  }

  function answerPreflight(exchange: Exchange, origin: string | undefined, method: string): void {
    const headers: Headers = [];
    if (origin !== undefined) {
      const askedHeaders = joinedHeader(exchange.headers, 'access-control-request-headers');
      grant(headers, origin);
      pushIfAny(headers, 'access-control-allow-methods', allowed(filter.allowMethods, method));
      pushIfAny(headers, 'access-control-allow-headers', allowed(filter.allowHeaders, askedHeaders));
      headers.push('access-control-max-age', String(filter.maxAgeSeconds));
    }
    headers.push('vary', 'Origin, Access-Control-Request-Method, Access-Control-Request-Headers');
    exchange.respond(204, headers);
  }

  return (exchange) => {
    const sent = joinedHeader(exchange.headers, 'origin');
    const origin = sent !== undefined && isAllowed(sent) ? sent : undefined;
    const method = preflightMethod(exchange);
    if (method !== undefined) {
      answerPreflight(exchange, origin, method);
      return false;
    }
    exchange.onResponse((headers) => {
      // The filter is the authority: a backend's own, wider grant must not get past it.
      removeHeadersWhere(headers, isCorsHeader);
      if (origin !== undefined) grant(headers, origin);
      headers.push('vary', 'Origin');
    });
    return true;
  };
}
