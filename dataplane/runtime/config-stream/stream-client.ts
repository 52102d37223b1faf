import type { IncomingMessage } from 'node:http';
import type { Logger } from 'pino';
import { backoffMs, pause } from '../../../common/backoff.ts';
import { readNdjson } from '../../../common/ndjson.ts';
import {
  HEARTBEAT_MS,
  MAX_CONTROLLER_MESSAGE_BYTES,
  PROTOCOL_VERSION,
  REPORT_INTERVAL_MS,
  encodeMessage,
  type ControllerMessage,
  type ProxyMessage,
  type StreamCredentials,
} from '../../../common/config/stream.ts';
import type { ServingPlane } from '../serving-plane.ts';
import type { Cell, Metrics } from '../../../common/ops/metrics.ts';
import { CAPABILITIES, ConfigFollower, type ConfigTarget } from './config-follower.ts';
import { openStream, type OpenStream } from './open-stream.ts';
import { LastGoodSettings } from './last-good-settings.ts';

const SILENCE_MS = 3 * HEARTBEAT_MS;
const TOKEN_REFRESH_MS = 60_000;
const MAX_RECONNECT_MS = 2_000;
const REPEAT_WARNING_MS = 60_000;
/** A burst of deltas shares one ack. */
const ACK_SPACING_MS = 10;

export interface StreamClientOptions {
  /** `namespace/name`. */
  gateway: string;
  controller: URL;
  /** This proxy's name in the controller's logs and in status. */
  name: string;
  address: string | undefined;
  /** Asked at each connect and then now and again, as both parts rotate. */
  credentials(): Promise<StreamCredentials>;
  target: ConfigTarget;
  /** Features' own messages travel on the stream too. While there is none, reports wait for the next leader. */
  features?: Pick<ServingPlane, 'ask' | 'follow' | 'takeReports'>;
  metrics: Metrics;
  log: Logger;
  tokenRefreshMs?: number;
}

/** Keeps a proxy on its Gateway's config stream. While there is no stream, the last config serves. */
export class StreamClient {
  readonly #options: StreamClientOptions;
  readonly #target: ConfigTarget;
  readonly #stopping = new AbortController();
  readonly #connected: Cell;
  readonly #rejected: Cell;
  readonly #streams: Cell;

  constructor(options: StreamClientOptions) {
    const { metrics } = options;
    this.#options = options;
    this.#target = new LastGoodSettings(options.target);
    this.#connected = metrics.gauge('sluice_config_stream_connected', '1 while the config stream is open.');
    this.#rejected = metrics.gauge('sluice_config_rejected', '1 while the newest config is refused.');
    this.#streams = metrics.counter('sluice_config_streams_total', 'Config streams that were opened.');
    void this.#run();
  }

  stop(): void {
    this.#stopping.abort();
  }

  async #run(): Promise<void> {
    const { signal } = this.#stopping;
    let failures = 0;
    let warned = { reason: '', at: 0 };
    while (!signal.aborted) {
      const started = performance.now();
      const reason = await this.#connect().then(
        () => 'the controller ended the stream',
        (error: Error) => error.message || String(error),
      );
      if (signal.aborted) return;
      const now = performance.now();
      if (this.#connected.value === 1 && now - started > MAX_RECONNECT_MS) failures = 0;
      if (this.#connected.value === 1 || reason !== warned.reason || now - warned.at > REPEAT_WARNING_MS) {
        this.#options.log.warn({ reason }, 'no config stream; retrying');
        warned = { reason, at: now };
      }
      this.#connected.value = 0;
      await pause(backoffMs(failures++, 100, MAX_RECONNECT_MS), signal);
    }
  }

  async #connect(): Promise<void> {
    const { gateway, controller, name, address } = this.#options;
    const credentials = await this.#options.credentials();
    const query = {
      gateway,
      protocol: String(PROTOCOL_VERSION),
      proxy: name,
      features: CAPABILITIES.join(),
      ...(address && { address }),
    };
    const stream = await openStream(controller, query, credentials, this.#stopping.signal);
    this.#connected.value = 1;
    this.#streams.value++;
    await this.#follow(stream, credentials.token);
  }

  async #follow({ up, down }: OpenStream, firstToken: string): Promise<void> {
    const { gateway, features, log, tokenRefreshMs = TOKEN_REFRESH_MS } = this.#options;
    const follower = new ConfigFollower(gateway, this.#target, log, features);
    const send = (message: ProxyMessage): void => void (up.destroyed || up.write(encodeMessage(message)));
    features?.follow(gateway, send);

    let token = firstToken;
    const refreshToken = async (): Promise<void> => {
      const latest = (await this.#options.credentials()).token;
      if (latest !== token) send({ type: 'token', token: latest });
      token = latest;
    };
    const refreshing = setInterval(() => {
      refreshToken().catch((error: Error) => log.warn({ reason: error.message }, 'cannot refresh the token'));
    }, tokenRefreshMs);
    const beating = setInterval(() => send(follower.ack), HEARTBEAT_MS);
    const reporting = setInterval(() => {
      if (!up.writableNeedDrain) features?.takeReports(gateway).forEach(send);
    }, REPORT_INTERVAL_MS);
    let acking: NodeJS.Timeout | undefined;

    try {
      for await (const messages of readNdjson(withDeadline(down), MAX_CONTROLLER_MESSAGE_BYTES)) {
        const before = follower.ack;
        for (const message of messages) {
          this.#stopping.signal.throwIfAborted();
          await follower.handle(message as ControllerMessage);
        }
        if (follower.ack === before) continue;
        this.#rejected.value = Number(follower.ack.rejection !== undefined);
        acking ??= setTimeout(() => {
          acking = undefined;
          send(follower.ack);
        }, ACK_SPACING_MS);
      }
    } finally {
      for (const timer of [refreshing, beating, reporting, acking]) clearTimeout(timer);
      up.destroy();
    }
  }
}

/** Only the wait for the controller counts as silence, not the time that we take to apply a message. */
async function* withDeadline(response: IncomingMessage): AsyncGenerator<Buffer> {
  const arm = (): NodeJS.Timeout =>
    setTimeout(() => response.destroy(new Error('the controller went silent')), SILENCE_MS);
  let timer = arm();
  try {
    for await (const chunk of response as AsyncIterable<Buffer>) {
      clearTimeout(timer);
      yield chunk;
      timer = arm();
    }
  } finally {
    clearTimeout(timer);
  }
}
