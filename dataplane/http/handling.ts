// How a policy changes the core's own handling of a request. A request with no such policy has none of it.
import type { Retry } from '../../common/config/routes.ts';
import type { Exchange } from './exchange.ts';
import type { Headers } from './headers.ts';
import { slot } from './slot.ts';

/** Stands around all else that edits a client's reply. One serves many requests. */
export interface ReplyEditor {
  /** Sees the final head before any response step. A body that it gives is sent in place of the reply's. */
  begin(exchange: Exchange, status: number, headers: Headers): Buffer | undefined;
  /** The last to edit the final head. */
  finish(headers: Headers, exchange: Exchange): void;
  /** What the client may see of a 1xx head or of trailers. It leaves `fields` as they are. */
  withoutRemoved(fields: Headers, exchange: Exchange): Headers;
  /** The access record's `fields`, as JSON. */
  logFields(exchange: Exchange): string | undefined;
}

/** Takes the place of an editor that has thrown. */
export const NO_EDITS: ReplyEditor = {
  begin: () => undefined,
  finish() {},
  withoutRemoved: (fields) => fields,
  logFields: () => undefined,
};

export interface Tuning {
  connectMs?: number;
  streamIdleMs?: number;
  tunnelIdleMs?: number;
  /** For idempotent requests on a rule with no retry of its own. */
  retry?: Retry;
}

/** Spellings of header names, by their lower case. */
export type Spellings = Map<string, string>;

export const TUNING = slot<Tuning>({ inherited: true });
/** While the request's path is `merged`, the backend is sent `sent`, which differs only in empty segments. */
export const UNMERGED_PATH = slot<{ merged: string; sent: string }>({ inherited: true });
/** Where it is set, HTTP/1 adds the names that it reads, and spells those that it writes. */
export const SPELLINGS = slot<{ request: Spellings; reply: Spellings }>({ inherited: true });
/** The protocol of an upgrade that is not to WebSocket, as the client named it. */
export const UPGRADE = slot<string>();

/** A filter has chosen the Host, which then stands wherever the request goes. */
export const HOST_REWRITTEN = slot<true>({ inherited: true });
