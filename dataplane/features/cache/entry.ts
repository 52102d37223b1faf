import { firstHeader, type Headers, removeHeadersWhere } from '../../http/headers.ts';
import { httpDate } from '../../http/fields.ts';
import type { Freshness } from './freshness.ts';

/** Estimates of what the objects and tables around an entry's own bytes take. */
const ENTRY_OVERHEAD_BYTES = 1024;
const LABEL_OVERHEAD_BYTES = 256;
const TEXT_OVERHEAD_BYTES = 32;

/** They belong to one exchange. */
const NOT_STORED = new Set([
  'age',
  'x-request-id',
  'authentication-info',
  'proxy-authenticate',
  'proxy-authentication-info',
]);

/** All that is known of an entry once its reply's head has come. */
export interface EntryHead {
  key: string;
  /** The request fields that select it among the entries of its key, and their values. */
  vary: string[];
  variant: string;
  labels: string[];
  status: number;
  statusText?: string | undefined;
  headers: Headers;
  freshness: Freshness;
  /** From `performance.now()`. */
  requestedAt: number;
}

export class Entry {
  readonly head: EntryHead;
  readonly body: Buffer;
  readonly bytes: number;
  /** The store, and each client that is still being sent the body. Its bytes count until the last lets go. */
  holders = 0;
  older: Entry | undefined = undefined;
  newer: Entry | undefined = undefined;

  constructor(head: EntryHead, body: Buffer) {
    // A string that was cut from a message would keep that whole message alive.
    this.head = structuredClone(head);
    const { key, vary, variant, labels, headers, statusText = '' } = this.head;
    removeHeadersWhere(headers, (name) => NOT_STORED.has(name));
    if (firstHeader(headers, 'date') === undefined) headers.push('date', httpDate());
    this.body = body;
    const textBytes = [key, variant, statusText, ...vary, ...headers].reduce(
      (sum, text) => sum + text.length + TEXT_OVERHEAD_BYTES,
      0,
    );
    this.bytes = ENTRY_OVERHEAD_BYTES + labels.length * LABEL_OVERHEAD_BYTES + textBytes + body.length;
  }
}
