import type { Logger } from 'pino';
import type { Settings } from '../../common/config/settings.ts';
import type { Tracing } from '../telemetry/tracing.ts';
import type { Arrival, MatchObserver } from '../http/feature.ts';
import type { HttpRoutes } from '../routing/http-routes.ts';
import type { StreamRoutes } from '../routing/stream-routes.ts';
import type { Overload } from '../memory/overload.ts';
import type { Recorder } from '../telemetry/recorder.ts';
import type { Backends } from '../upstream/backends.ts';

/** How workers share a Gateway's ports. A lone proxy has none. */
export interface PortSharing {
  /** Rejects as a bind would if anything but this Gateway's workers holds the TCP port. */
  claimPort(port: number): Promise<void>;
  releasePort(port: number): void;
  /** One worker has each UDP port, and with it all of that port's sessions. */
  servesUdp(port: number): boolean;
  /** False if the workers together already hold `limit` connections on the port. */
  takeConnection(port: number, limit: number): boolean;
  releaseConnection(port: number): void;
  /** The same on every worker for one name and one update of the config. */
  ticketKeys(name: string): Buffer;
}

/** What a Gateway's ports serve from. Config changes these in place, so open sockets follow along. */
export interface GatewayParts {
  readonly log: Logger;
  readonly environment: {
    readonly settings: Settings;
    readonly isTrustedProxy: (address: string) => boolean;
    readonly tracing: Tracing | undefined;
  };
  readonly backends: Backends;
  readonly httpRoutes: HttpRoutes;
  readonly streamRoutes: StreamRoutes;
  readonly observers: readonly MatchObserver[];
  arrivals(policyIds: readonly string[]): readonly Arrival[];
  readonly recorder: Recorder;
  readonly overload: Pick<Overload, 'shedding' | 'critical'>;
  readonly peers: PortSharing | undefined;
}
