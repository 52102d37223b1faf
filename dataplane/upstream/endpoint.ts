import { connect as connectTcp, type OnReadOpts, Socket } from 'node:net';
import { connect as connectTls, type ConnectionOptions } from 'node:tls';
import type { BackendResource } from '../../common/config/resources.ts';
import { formatHostPort } from '../../common/net/address.ts';
import { noteBackendConnection } from '../../common/ops/admin/own-connections.ts';
import type { Health } from './description.ts';

/** Below the idle timeouts of cloud NATs and load balancers, which forget a silent connection unannounced. */
const TCP_KEEPALIVE_MS = 60_000;
const MAX_ERROR_LENGTH = 512;

export interface ConnectOptions {
  alpn?: string;
  onread?: OnReadOpts;
  timeoutMs: number;
  allowHalfOpen?: boolean;
  /** Skips the backend's TLS, for bytes that the client has already encrypted. */
  raw?: boolean;
}

export function endpointLabel(address: string, port: number): string {
  return formatHostPort({ host: address, port });
}

/** What a backend's governor has learnt about an address. */
export class EndpointStatus {
  health: Health = 'unchecked';
  /** It joined healthy endpoints, and gets no traffic from them until its first check has passed. */
  onProbation = false;
  ejected = false;
  /** Failed requests in a row. */
  failures = 0;
  /** When it joined or last recovered, from `performance.now()`. */
  since: number;

  constructor(since: number) {
    this.since = since;
  }

  get isSound(): boolean {
    return this.health !== 'unhealthy' && !this.ejected;
  }
}

/** One address of a backend, shared by every route that uses the backend. */
export class Endpoint {
  readonly address: string;
  readonly port: number;
  readonly label: string;
  readonly tls: ConnectionOptions | undefined;
  readonly status: EndpointStatus;
  terminating = false;
  zone: string | undefined = undefined;
  /** Present if it is a Service's cluster IP. */
  via: BackendResource['viaService'] = undefined;
  /** From an SRV record. The lowest is used first. */
  priority = 0;
  weight = 1;
  /** Requests or connections in flight. */
  active = 0;
  /** It has left the backend: what is in flight finishes, and nothing is kept for reuse. */
  retired = false;
  pools: { retire(): void } | undefined = undefined;

  constructor(
    address: string,
    port: number,
    tls: ConnectionOptions | undefined,
    status = new EndpointStatus(-Infinity),
  ) {
    this.status = status;
    this.address = address;
    this.port = port;
    this.label = endpointLabel(address, port);
    this.tls = tls;
  }

  /** `done` runs once, also when the caller destroys the socket first. Later errors are the caller's. */
  connect(options: ConnectOptions, done: (error: Error | undefined) => void): Socket {
    const { alpn, onread, allowHalfOpen } = options;
    const tls = options.raw ? undefined : this.tls;
    const target = { host: this.address, port: this.port, onread, allowHalfOpen };
    const socket = opened(() =>
      tls === undefined
        ? connectTcp(target)
        : connectTls({ ...tls, ...target, ALPNProtocols: alpn === undefined ? undefined : [alpn] }),
    );
    socket.setNoDelay(true).setKeepAlive(true, TCP_KEEPALIVE_MS);
    noteBackendConnection(socket, target.port);

    awaitConnection(
      socket,
      tls === undefined ? 'connect' : 'secureConnect',
      this.label,
      options.timeoutMs,
      done,
    );
    return socket;
  }

  retire(): void {
    this.retired = true;
    this.pools?.retire();
  }
}

/** For the log. OpenSSL's `reason` is its message without the place in its source. */
export function describeSocketError({
  code,
  reason,
  message,
}: Error & { code?: string; reason?: string }): string {
  const text = (reason ?? message).slice(0, MAX_ERROR_LENGTH);
  return code === undefined || text.includes(code) ? text : `${code}: ${text}`;
}

/** Node throws for some options where it reports others, and callers have one way to hear of a failure. */
function opened(connect: () => Socket): Socket {
  try {
    return connect();
  } catch (error) {
    return new Socket().destroy(error as Error);
  }
}

function ignore(): void {}

/** It leaves nothing of its own on the socket, as thousands may then sit idle in pools. */
function awaitConnection(
  socket: Socket,
  ready: 'connect' | 'secureConnect',
  label: string,
  timeoutMs: number,
  done: (error: Error | undefined) => void,
): void {
  const deadline = setTimeout(() => {
    socket.destroy(Object.assign(new Error(`no connection to ${label} in time`), { code: 'ETIMEDOUT' }));
  }, timeoutMs);
  const closed = (): void => settle(new Error(`${label} closed while connecting`));
  const settle = (error?: Error): void => {
    clearTimeout(deadline);
    socket.off('error', settle).off('close', closed).off(ready, settle).on('error', ignore);
    done(error);
  };
  socket.on('error', settle).on('close', closed).on(ready, settle);
}

/**
 * A backend may answer an upload early and close. The next write then fails, and Node would destroy
 * the socket with that answer unread. With write errors ignored, reading finds the answer and then the end.
 */
export function ignoreWriteErrors(socket: Socket): void {
  const write = socket._write.bind(socket);
  const writev = socket._writev!.bind(socket);
  socket._write = (chunk: unknown, encoding, done) => write(chunk, encoding, () => done());
  socket._writev = (chunks, done) => writev(chunks, () => done());
}

export function isPort(port: number): boolean {
  return port >= 1 && port <= 65_535;
}
