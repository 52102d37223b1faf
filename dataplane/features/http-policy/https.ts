import { hostnameMatches } from '../../../common/net/host-table.ts';
import type { Exchange } from '../../http/exchange.ts';
import type { Host } from '../../http/feature.ts';
import { problem } from '../../http/problems.ts';

const ACME_CHALLENGE = /^\/\.well-known\/acme-challenge\/[\w-]+$/;
const NO_HOST = problem(400, 'invalid_host', 'This request needs a Host header.');

export function needsRedirect({ scheme, method, path }: Exchange): boolean {
  return scheme === 'http' && !((method === 'GET' || method === 'HEAD') && ACME_CHALLENGE.test(path));
}

function httpsPort({ authority, connection, host }: Exchange, gateway: Host): number {
  // Where something in front maps ports, the listeners' are not the ones that clients use.
  if (Number(/:(\d+)$/.exec(authority)?.[1] ?? 80) !== connection.port) return 443;
  const ports = [...gateway.listeners()]
    .filter(({ protocol, hostname }) => protocol === 'HTTPS' && hostnameMatches(hostname, host))
    .map(({ port }) => port);
  return ports.length === 0 || ports.includes(443) ? 443 : Math.min(...ports);
}

export function redirectToHttps(exchange: Exchange, gateway: Host): void {
  const { host, target } = exchange;
  if (host === '') return exchange.refuse(NO_HOST);
  const port = httpsPort(exchange, gateway);
  exchange.respond(308, ['location', `https://${host}${port === 443 ? '' : `:${port}`}${target}`]);
}
