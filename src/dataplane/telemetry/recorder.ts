import type { Logger } from 'pino';
import type { Exchange } from '../exchange.ts';
import { firstHeader } from '../headers.ts';
import type { Cell, Metrics } from './metrics.ts';
import { RouteMeter } from './route-meter.ts';

const MAX_LOGGED_TEXT = 1024;
/** What logs and metrics give as the status when the client left before any reply. */
const CLIENT_LEFT = 499;

/** A connection on a TLS or TCP route, or a UDP session. */
export interface StreamRecord {
  protocol: 'TLS' | 'TCP' | 'UDP';
  port: number;
  client: string;
  host?: string;
  route?: string;
  backend?: string;
  endpoint?: string;
  bytesReceived: number;
  bytesSent: number;
  failure?: string;
}

function elapsedMs(startedAt: number): number {
  return Math.round((performance.now() - startedAt) * 1000) / 1000;
}

/** The query is left out, as it often carries credentials. */
function loggedPath(target: string): string {
  const queryStart = target.indexOf('?');
  return target.slice(0, Math.min(queryStart < 0 ? target.length : queryStart, MAX_LOGGED_TEXT));
}

/** Counts and logs each request or stream of one Gateway, once, when it ends. */
export class Recorder {
  readonly openConnections: Cell;
  readonly refusedConnections: Cell;
  readonly #accessLog: Logger;
  readonly #isLogging: () => boolean;
  readonly #unrouted: RouteMeter;

  constructor(gateway: string, log: Logger, metrics: Metrics, isLogging: () => boolean) {
    // Access records have their own switch, so the log level does not hide them.
    this.#accessLog = log.child({}, { level: 'info' });
    this.#isLogging = isLogging;
    this.#unrouted = new RouteMeter(metrics, gateway, '');
    this.openConnections = metrics.gauge('sluice_connections', 'Open client connections and UDP sessions.', {
      gateway,
    });
    this.refusedConnections = metrics.counter(
      'sluice_connections_refused_total',
      'Connections refused at the limit, or for a bad PROXY header or TLS handshake.',
      { gateway },
    );
  }

  request(exchange: Exchange, meter: RouteMeter | undefined): void {
    const status = exchange.status || CLIENT_LEFT;
    const durationMs = elapsedMs(exchange.startedAt);
    (meter ?? this.#unrouted).record(status, durationMs / 1000);
    if (!this.#isLogging()) return;
    const record = {
      requestId: exchange.requestId,
      protocol: `HTTP/${exchange.version}`,
      client: exchange.clientAddress || exchange.connection.address,
      method: exchange.method.slice(0, MAX_LOGGED_TEXT),
      host: exchange.host,
      path: loggedPath(exchange.target),
      userAgent: firstHeader(exchange.headers, 'user-agent')?.slice(0, MAX_LOGGED_TEXT),
      status,
      failure: exchange.failure,
      route: exchange.rule?.route,
      rule: exchange.rule?.rule,
      subject: exchange.identity?.subject,
      backend: exchange.backend,
      endpoint: exchange.endpoint,
      attempts: exchange.attempts,
      bytesReceived: exchange.bytesReceived,
      bytesSent: exchange.bytesSent,
      durationMs,
    };
    this.#accessLog.info(record, 'request');
  }

  stream(record: StreamRecord, startedAt: number): void {
    if (this.#isLogging()) this.#accessLog.info({ ...record, durationMs: elapsedMs(startedAt) }, 'stream');
  }

  close(): void {
    this.#unrouted.release();
    this.openConnections.release();
    this.refusedConnections.release();
  }
}
