import type { Settings } from '../../common/config/settings.ts';
import type { Exchange } from './exchange.ts';

/** What the HTTP/1 and HTTP/2 servers hand their requests to. */
export interface HttpHandler {
  /** The current settings: read anew for each request. */
  readonly settings: Settings;
  request(exchange: Exchange): void;
  /** Called exactly once for each request, even one that was refused before `request`. */
  finished(exchange: Exchange): void;
  /** Called as a request is refused that has met no rule, perhaps before `request`. */
  unrouted?(exchange: Exchange): void;
  /** Logs an unforeseen error, for `Exchange.fail`. */
  failed?(exchange: Exchange, error: unknown): void;
}

export interface ServedConnection {
  /** Finishes what is in flight, announcing the end with `Connection: close` or GOAWAY. */
  drain(): void;
  /** Drains, and closes if no request is in flight. A client yet to send its first gets a moment more. */
  closeIfIdle(): void;
}
