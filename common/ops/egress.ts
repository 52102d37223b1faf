import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import type { IncomingMessage } from 'node:http';
import { connect, isIP, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import type { EgressProxy } from '../config/egress.ts';
import { addressMatcher, formatHostPort, type HostPort } from '../net/address.ts';
import { localAnswerError } from '../net/guarded-lookup.ts';
import { nodeHttp } from '../net/node-http.ts';
import { authoritiesOf, trusting } from '../net/trust.ts';

/** Gives a connection to the target through the proxy, or none if the target is to be called directly. */
export type Egress = (target: HostPort) => Promise<Socket | undefined>;

/** Of a name's addresses, as a proxy may lack a route to some. */
const MAX_ADDRESSES = 3;

class Refusal extends Error {
  readonly status: number;

  constructor(status: number, authority: string) {
    const hint = status === 407 ? ': check its user and password' : '';
    super(`the egress proxy answered ${status} to CONNECT ${authority}${hint}`);
    this.status = status;
  }
}

function dial({ url, extraCaCertificates }: EgressProxy): Socket {
  const { protocol, hostname, port } = new URL(url);
  const host = hostname.replace(/^\[|\]$/g, '');
  if (protocol === 'http:') return connect({ host, port: Number(port || 80), noDelay: true });
  const trust = trusting(authoritiesOf(undefined, extraCaCertificates));
  return connectTls({ host, port: Number(port || 443), ...(!isIP(host) && { servername: host }), ...trust });
}

/** Errors never quote the proxy's answer, which may repeat the credentials. */
async function tunnel(proxy: EgressProxy, target: HostPort, signal: AbortSignal): Promise<Socket> {
  const { authorization } = proxy;
  const path = formatHostPort(target);
  const request = nodeHttp.request({
    method: 'CONNECT',
    path,
    headers: {
      host: path,
      connection: 'keep-alive',
      ...(authorization && { 'proxy-authorization': authorization }),
    },
    createConnection: () => dial(proxy),
    signal,
  });
  const [{ statusCode = 0 }, socket] = (await once(request.end(), 'connect').catch((error: Error) => {
    throw new Error(
      `the egress proxy ${signal.aborted ? 'did not answer in time' : `failed: ${error.message}`}`,
    );
  })) as [IncomingMessage, Socket];
  // Whoever takes the socket sees an error in between as a closed connection.
  socket.on('error', () => {});
  if (statusCode >= 200 && statusCode < 300) return socket;
  socket.destroy();
  throw new Refusal(statusCode, path);
}

/** The caller refuses a literal local address, and guards the lookup of a direct call. */
export function createEgress(proxy: EgressProxy, inCluster: boolean, timeoutMs: number): Egress {
  const isDirectAddress = addressMatcher(proxy.directRanges);
  const isDirectName = (name: string): boolean =>
    !name.includes('.') || proxy.directDomains.some((domain) => `.${name}`.endsWith(`.${domain}`));
  const pins = inCluster && !proxy.resolvesNames;

  /** What to ask the proxy for, in turn. Given a name, it might get another answer than the guard did. */
  async function hostsFor(host: string): Promise<string[]> {
    if (isIP(host)) return isDirectAddress(host) ? [] : [host];
    if (isDirectName(host.toLowerCase().replace(/\.$/, ''))) return [];
    if (!pins) return [host];
    const answers = await lookup(host, { all: true, order: 'ipv4first' }).catch((error: Error) => {
      throw new Error(
        `${error.message}; if only the egress proxy can resolve it, set egressProxy.resolution to Proxy`,
      );
    });
    const local = localAnswerError(host, answers);
    if (local) throw local;
    const addresses = answers.map(({ address }) => address);
    return addresses.every(isDirectAddress) ? [] : addresses.slice(0, MAX_ADDRESSES);
  }

  return async ({ host: name, port }) => {
    const signal = AbortSignal.timeout(timeoutMs);
    const hosts = await hostsFor(name);
    for (const host of hosts) {
      try {
        return await tunnel(proxy, { host, port }, signal);
      } catch (error) {
        if (host === hosts.at(-1) || !(error instanceof Refusal && error.status >= 500)) throw error;
      }
    }
    return undefined;
  };
}
