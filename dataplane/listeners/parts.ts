import type { Logger } from 'pino';
import type { Environment } from '../runtime/environment.ts';
import type { CacheSlot } from '../features/cache/slot.ts';
import type { HttpRoutes } from '../routing/http-routes.ts';
import type { StreamRoutes } from '../routing/stream-routes.ts';
import type { Overload } from '../memory/overload.ts';
import type { Recorder } from '../telemetry/recorder.ts';
import type { Backends } from '../upstream/backends.ts';
import type { Peers } from '../runtime/workers/peers.ts';

/** What a Gateway's ports serve from. Config changes these in place, so open sockets follow along. */
export interface GatewayParts {
  readonly log: Logger;
  readonly environment: Environment;
  readonly backends: Backends;
  readonly httpRoutes: HttpRoutes;
  readonly streamRoutes: StreamRoutes;
  readonly cacheSlot: CacheSlot;
  readonly recorder: Recorder;
  readonly overload: Overload;
  readonly peers: Peers | undefined;
}
