import type { IncomingMessage, ServerResponse } from 'node:http';
import { isDeepStrictEqual } from 'node:util';
import type { Logger } from 'pino';
import { z } from 'zod';
import type { CanaryReport } from '../../common/config/canary.ts';
import { readNdjson } from '../../common/ndjson.ts';
import {
  HEARTBEAT_MS,
  MAX_PROXY_MESSAGE_BYTES,
  MAX_REASON_LENGTH,
  MAX_UNBOUND_PORTS,
  STREAM_CONTENT_TYPE,
  type Ack,
  type ProxyMessage,
} from '../../common/config/stream.ts';
import { canaryReportSchema } from './canary-report.ts';
import type { ConfigView } from './config-view.ts';
import type { GatewayStream, Subscriber } from './gateway-stream.ts';
import { invalidationsSchema } from './invalidation-relay.ts';
import { Outbox } from './outbox.ts';
import { StreamError } from './stream-error.ts';

const SILENCE_MS = 30_000;
const CLOSE_TIMEOUT_MS = 1_000;
/** How long a token is believed after its last review, when the API server gives no new verdict. */
const UNREVIEWED_INTERVALS = 10;
const MAX_MESSAGES_PER_HEARTBEAT = 1_000;

const reasonText = z.string().max(MAX_REASON_LENGTH);
const proxyMessage: z.ZodType<ProxyMessage> = z.discriminatedUnion('type', [
  z.object({ type: z.literal('token'), token: z.string() }),
  canaryReportSchema,
  z.object({ type: z.literal('invalidate'), batch: invalidationsSchema }),
  z.object({
    type: z.literal('ack'),
    version: z.int().min(0),
    unbound: z.array(z.object({ port: z.int(), message: reasonText })).max(MAX_UNBOUND_PORTS),
    rejection: reasonText.optional(),
  }),
]);

export interface SessionOptions {
  name: string;
  address: string;
  view: ConfigView;
  token: string;
  gatewayStream: GatewayStream;
  log: Logger;
  reviewIntervalMs: number;
  /** Throws a StreamError once the token no longer gives access to this stream. */
  review(token: string): Promise<void>;
  /** The proxy has left, or its ack says something new. */
  onChange(): void;
  onCanaryReport(report: CanaryReport): void;
}

/** The controller's end of one authenticated stream. */
export class ProxySession implements Subscriber {
  readonly name: string;
  readonly address: string;
  readonly view: ConfigView;
  ack: Ack | undefined;
  closure: string | undefined;
  readonly #options: SessionOptions;
  readonly #response: ServerResponse;
  readonly #outbox: Outbox;
  readonly #timers: Record<'heartbeat' | 'silence' | 'review', NodeJS.Timeout>;
  #token: string;
  #recentMessages = 0;
  #failedReviews = 0;

  constructor(request: IncomingMessage, response: ServerResponse, options: SessionOptions) {
    this.name = options.name;
    this.address = options.address;
    this.view = options.view;
    this.#options = options;
    this.#response = response;
    this.#token = options.token;
    this.#timers = {
      heartbeat: setInterval(() => this.#beat(), HEARTBEAT_MS),
      silence: setTimeout(() => this.close('the proxy went silent'), SILENCE_MS),
      // Spread out, as every proxy connects at the same moment after a change of leader.
      review: setInterval(() => void this.#review(), options.reviewIntervalMs * (1 - Math.random() / 4)),
    };
    options.gatewayStream.proxies.add(this);
    options.log.info('proxy connected');
    response.on('close', () => this.close('the connection closed'));
    response.writeHead(200, { 'content-type': STREAM_CONTENT_TYPE, connection: 'close' }).flushHeaders();
    const { gatewayStream, view } = options;
    const source = { turns: gatewayStream.turns, snapshot: () => gatewayStream.snapshot(view) };
    this.#outbox = new Outbox(response, source, () =>
      options.log.warn('proxy fell behind; sending a fresh snapshot'),
    );
    this.#read(request).then(
      () => this.close('the proxy left'),
      (error: Error) => this.close(error.message),
    );
  }

  sendDelta(line: Buffer): void {
    this.#outbox.send(line);
  }

  close(reason: string, last?: Buffer): void {
    const { gatewayStream, log } = this.#options;
    if (!gatewayStream.proxies.delete(this)) return;
    for (const timer of Object.values(this.#timers)) clearTimeout(timer);
    log.info({ reason }, 'proxy disconnected');
    const { socket } = this.#response;
    this.#outbox.end(last);
    setTimeout(() => socket?.destroy(), CLOSE_TIMEOUT_MS).unref();
    this.#options.onChange();
  }

  get #open(): boolean {
    return this.#options.gatewayStream.proxies.has(this);
  }

  #beat(): void {
    this.#recentMessages = 0;
    this.#outbox.beat();
  }

  async #read(request: IncomingMessage): Promise<void> {
    for await (const values of readNdjson(request, MAX_PROXY_MESSAGE_BYTES)) {
      if (!this.#open) return;
      this.#recentMessages += values.length;
      if (this.#recentMessages > MAX_MESSAGES_PER_HEARTBEAT)
        throw new Error('the proxy sent too many messages');
      this.#timers.silence.refresh();
      for (const value of values) {
        const { data: message } = proxyMessage.safeParse(value);
        if (!message) throw new Error('the proxy sent a malformed message');
        if (message.type === 'token') this.#token = message.token;
        else if (message.type === 'invalidate') this.#options.gatewayStream.invalidations.add(message.batch);
        else if (message.type === 'canary') this.#options.onCanaryReport(message);
        else this.#acknowledge(message);
      }
    }
  }

  #acknowledge(ack: Ack): void {
    if (ack.version > this.#options.gatewayStream.version)
      throw new Error('the proxy acked a version that was never sent');
    if (isDeepStrictEqual(ack, this.ack)) return;
    if (ack.rejection !== undefined && ack.rejection !== this.ack?.rejection) {
      this.#options.log.error({ reason: ack.rejection }, 'proxy refused its config');
    }
    const { closure } = this.view;
    if (closure !== undefined && closure !== this.closure) {
      this.#options.log.warn({ closed: closure }, 'proxy is too old for part of its config; upgrade it');
    }
    this.closure = closure;
    this.ack = ack;
    this.#options.onChange();
  }

  async #review(): Promise<void> {
    try {
      await this.#options.review(this.#token);
      this.#failedReviews = 0;
    } catch (error) {
      if (error instanceof StreamError) this.close(error.message);
      else if (++this.#failedReviews >= UNREVIEWED_INTERVALS) this.close('its token could not be reviewed');
    }
  }
}
