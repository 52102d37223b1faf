import type { ConfigDelta, Resource } from './config.ts';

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

/** `GET`, with `gateway`, `protocol` and `proxy` in the query and a bearer token. */
export const STREAM_PATH = '/config';
/** `POST` an Ack, with the session from the hello as the bearer token. */
export const ACK_PATH = '/acks';

export const MAX_MESSAGE_BYTES = 128 * 1024 * 1024;
export const MAX_ACK_BYTES = 64 * 1024;

/** Either end gives up on a stream after this many heartbeats' worth of silence. */
export const MISSED_HEARTBEATS = 3;
export const HEARTBEAT_MS = 3_000;

/** Versions count one Gateway's changes, and mean nothing beyond the stream that carries them. */
export type ConfigMessage =
  | { type: 'snapshot'; version: number; resources: Resource[] }
  | ({ type: 'delta'; version: number } & ConfigDelta);

export type StreamMessage =
  { type: 'hello'; protocol: number; session: string } | { type: 'heartbeat' } | ConfigMessage;

export interface UnboundPort {
  port: number;
  message: string;
}

/** A proxy's whole state, so a later ack stands in for any earlier one. Heartbeats are acked too. */
export interface Ack {
  /** The version that it serves; 0 before it has applied one from this stream. */
  version: number;
  unbound: UnboundPort[];
  /** The newest version, when it was refused. The proxy then takes only a snapshot. */
  rejected?: { version: number; reason: string };
}
