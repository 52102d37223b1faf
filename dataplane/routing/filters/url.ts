import type { Match, PathRewrite, RedirectFilter } from '../../../common/config/routes.ts';
import { prefixKey } from '../match.ts';
import type { Exchange } from '../../http/exchange.ts';
import type { Step } from '../../http/feature.ts';

export function pathRewriter(
  rewrite: PathRewrite | undefined,
  matches: readonly Match[],
): (path: string) => string {
  if (rewrite === undefined) return (path) => path;
  const value = rewrite.value.startsWith('/') ? rewrite.value : `/${rewrite.value}`;
  if (rewrite.type === 'ReplaceFullPath') return () => value;
  const replacement = value.replace(/\/$/, '');
  const prefixes = matches
    .filter(({ path }) => path.type === 'PathPrefix')
    .map(({ path }) => prefixKey(path.value))
    .sort((a, b) => b.length - a.length);
  return (path) => {
    const matched = prefixes.find((prefix) => path === prefix || path.startsWith(`${prefix}/`));
    return matched === undefined ? path : replacement + path.slice(matched.length) || '/';
  };
}

const WELL_KNOWN_PORTS = { http: 80, https: 443 } as const;

/** Behind a proxy that ends TLS, the listener's port is not the one that the client used. */
function clientPort({ connection, scheme }: Exchange): number {
  const listenerScheme = connection.tls === undefined ? 'http' : 'https';
  return scheme === listenerScheme ? connection.port : WELL_KNOWN_PORTS[scheme];
}

/** Each is empty or starts with `?`. */
export function joinQueries(own: string, sent: string): string {
  if (own.length <= 1) return sent;
  return sent.length <= 1 ? own : `${own}&${sent.slice(1)}`;
}

export function redirectStep(filter: RedirectFilter, matches: readonly Match[]): Step {
  const rewritePath = pathRewriter(filter.path, matches);
  const [query = '', fragment = ''] = filter.suffix?.split(/(#.*)/) ?? [];
  return (exchange) => {
    const scheme = filter.scheme ?? exchange.scheme;
    const port =
      filter.port ?? (filter.scheme === undefined ? clientPort(exchange) : WELL_KNOWN_PORTS[scheme]);
    const host = filter.hostname ?? exchange.host;
    if (host === '') {
      exchange.refuse({ status: 400, code: 'invalid_host', detail: 'This request needs a Host header.' });
      return false;
    }
    const authority = port === WELL_KNOWN_PORTS[scheme] ? host : `${host}:${port}`;
    const search = joinQueries(query, exchange.search);
    const location = `${scheme}://${authority}${rewritePath(exchange.path)}${search}${fragment}`;
    exchange.respond(filter.status, ['location', location]);
    return false;
  };
}
