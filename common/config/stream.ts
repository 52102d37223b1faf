import type { Invalidations } from './cache.ts';
import type { CanaryReport } from './canary.ts';
import type { ConfigDelta, Resource } from './resources.ts';
import type { EndpointPatch } from './endpoint-patch.ts';

/**
 * Raised when a proxy of the old version would misread the stream or skip a check that it carries.
 * A controller goes on serving older versions, so that it can be upgraded ahead of its proxies.
 */
export const PROTOCOL_VERSION = 1;
export const OLDEST_PROTOCOL_VERSION = 1;

/** A token for this audience is worth nothing to the API server, nor the API server's to us. */
export const STREAM_AUDIENCE = 'sluice.dev/config-stream';

/** The name in every replica's certificate, so a proxy can verify one at whatever address it has. */
export const STREAM_SERVER_NAME = 'config-stream.sluice.internal';

/**
 * One long `POST` with a bearer token. Acks go up in its body while config comes down in the reply,
 * so behind a Service they cannot reach another replica than the one that sent the config.
 */
export const STREAM_PATH = '/config';
export const STREAM_CONTENT_TYPE = 'application/x-ndjson';

export const MAX_CONTROLLER_MESSAGE_BYTES = 128 * 1024 * 1024;
export const MAX_PROXY_MESSAGE_BYTES = 64 * 1024;
export const MAX_REASON_LENGTH = 500;
export const MAX_UNBOUND_PORTS = 16;

/** Both ends send something at least this often. */
export const HEARTBEAT_MS = 3_000;
export const REPORT_INTERVAL_MS = 1_000;

export interface StreamQuery {
  /** `namespace/name`. */
  gateway: string;
  protocol: string;
  /** A name for logs and status. */
  proxy: string;
  /** The one address that its listeners bind, if there is one. */
  address?: string;
  /** Its capabilities, separated by commas. */
  features?: string;
}

/** Versions count one Gateway's changes, and mean nothing beyond the stream that carries them. */
export type ConfigMessage = { type: 'snapshot'; version: number; resources: Resource[] } | DeltaMessage;

export interface DeltaMessage extends ConfigDelta {
  type: 'delta';
  version: number;
  /** In place of upserts, and only to a proxy that has named `endpoint-patches`. */
  patches?: EndpointPatch[];
}

export type ControllerMessage =
  | ConfigMessage
  | { type: 'heartbeat' }
  /** From all of the Gateway's proxies. One that misses any gets a snapshot next. */
  | { type: 'invalidations'; batches: Invalidations[] }
  /** The Gateway was deleted. It is the stream's last message. */
  | { type: 'deleted' };

export interface UnboundPort {
  port: number;
  message: string;
}

/** A proxy's whole state, so a later ack stands in for any earlier one, and a repeat is a heartbeat. */
export interface Ack {
  type: 'ack';
  /** The version that it serves; 0 before it has applied one from this stream. */
  version: number;
  unbound: UnboundPort[];
  /** Why it refused the newest version. */
  rejection?: string | undefined;
}

/** What a feature has seen since its last one. */
export type Report = CanaryReport;

export type ProxyMessage =
  | Ack
  | Report
  | { type: 'invalidate'; batch: Invalidations }
  /** Replaces the token that opened the stream, which would expire before the stream ends. */
  | { type: 'token'; token: string };

/** What a proxy needs to open a stream. Both parts rotate. */
export interface StreamCredentials {
  token: string;
  /** PEM. */
  ca: string;
}

export function encodeMessage(message: ControllerMessage | ProxyMessage): Buffer {
  return Buffer.from(`${JSON.stringify(message)}\n`);
}

export interface GatewayName {
  namespace: string;
  name: string;
}

export function parseGatewayName(text: string): GatewayName | undefined {
  const [, namespace, name] = /^([a-z0-9][a-z0-9-]{0,62})\/([a-z0-9][a-z0-9.-]{0,252})$/.exec(text) ?? [];
  return namespace && name ? { namespace, name } : undefined;
}
