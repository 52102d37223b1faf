import type { Logger } from 'pino';
import type { BackendResource } from '../../common/config/resources.ts';
import type { AdminRoute } from '../../common/ops/admin/route.ts';
import type { Exchange } from '../http/exchange.ts';
import type { Host } from '../http/feature.ts';
import type { Headers } from '../http/headers.ts';
import type { Shape } from '../http/shape.ts';
import type { View } from '../http/view.ts';
import type { AttemptOutcome } from './upstream-request.ts';
import type { BackendMeter } from './backend-meter.ts';
import type { Backend } from './backend.ts';
import type { BackendDescription } from './description.ts';
import type { Endpoint } from './endpoint.ts';

export interface AdmissionListener {
  admitted(): void;
  /** `reason` is a failure code. */
  refused(reason: string): void;
}

/** One request's or connection's stay at a governed backend. `leave` must end it. */
export interface Admission {
  /** Calls the listener back once, perhaps before it returns. */
  enter(): void;
  pick(tried?: readonly Endpoint[]): Endpoint | undefined;
  /** The result of one try. Without an endpoint, none was to be had. */
  record(endpoint: Endpoint | undefined, succeeded: boolean): void;
  /** Settles the result now, for a stay that may last for hours. */
  conclude(succeeded?: boolean): void;
  /** Leaves for a second backend, if there is one for this kind of failure. */
  divert(): Backend | undefined;
  leave(): void;
}

/** It follows each try of an HTTP request, and records the results itself. */
export interface RequestAdmission extends Admission {
  readonly canDivert: boolean;
  tryBegan(): void;
  head(status: number, headers: Headers): void;
  /** The head goes to the client. */
  committed(): void;
  trailers(trailers: Headers): void;
  tryEnded(endpoint: Endpoint, outcome: AttemptOutcome, requestTimeoutMs: number): void;
  spendRetry(): boolean;
  /** Answers a request that was refused and has nowhere else to go. */
  answer(): void;
}

export type GovernorConfig = NonNullable<BackendResource['policy']>;

/** A backend's policy at work: it decides what goes to the backend, and to which endpoint. */
export interface Governor {
  /** `endpointsChanged` must follow. */
  configure(config: GovernorConfig): void;
  endpointsChanged(): void;
  admitRequest(exchange: Exchange, listener: AdmissionListener): RequestAdmission;
  admitConnection(client: string, host: string, listener: AdmissionListener): Admission;
  /** For a UDP session, which has no result to record and so needs no admission. */
  pick(client: string): Endpoint | undefined;
  divert(): Backend | undefined;
  describe(): Partial<BackendDescription>;
  stop(): void;
}

export interface GovernorContext {
  log: Logger;
  meter: BackendMeter;
  backend(id: string): Backend | undefined;
  /** An endpoint's status has changed. */
  recount(): void;
}

export interface GovernorKind {
  /** Loads what these configs need, and changes nothing that serves. */
  prepare(configs: readonly GovernorConfig[]): Promise<void>;
  /** `configure` must follow. */
  govern(backend: Backend, config: GovernorConfig, context: GovernorContext): Governor;
}

/** Where this proxy runs, as far as it has been told. */
export interface Place {
  zone?: string;
  nodeName?: string;
}

/** The `index.ts` of the feature that governs backends. It loads with the first backend that has a policy. */
export interface BackendFeature {
  /** What comes over the config stream is held to this. */
  shape: Shape<GovernorConfig>;
  view: View<GovernorConfig>;
  adminRoutes(
    backendsOf: (query: URLSearchParams) => Promise<(BackendDescription & { gateway: string })[]>,
  ): AdminRoute[];
  load(host: Host, place: Place): Promise<GovernorKind>;
}
