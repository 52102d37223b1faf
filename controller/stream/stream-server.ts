import { once } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { createServer, type Server } from 'node:https';
import type { AddressInfo, Socket } from 'node:net';
import type { Logger } from 'pino';
import type { CanaryReport } from '../../common/config/canary.ts';
import { Connections } from '../../common/net/connections.ts';
import type { KeyPair } from '../../common/config/settings.ts';
import { Semaphore } from '../../common/semaphore.ts';
import type { KubeClient } from '../kube/client.ts';
import { type GatewayStream, MAX_VIEWS } from './gateway-stream.ts';
import { WRITE_BYTES } from './outbox.ts';
import { identifyProxy } from './proxy-identity.ts';
import { ProxySession } from './proxy-session.ts';
import { StreamError } from './stream-error.ts';
import { ReviewBudget } from './review-budget.ts';
import { readStreamRequest, type StreamRequest } from './stream-request.ts';

const MAX_CONNECTIONS = 10_000;
/** Anyone can connect, and takes some 100 kB before a token has passed review. */
const CONNECTION_LIMITS = { perAddress: 256, strangers: 2_000 };
const MAX_PROXIES_PER_GATEWAY = 1_000;
const GREETING_TIMEOUT_MS = 10_000;
const REVIEW_INTERVAL_MS = 60_000;
/**
 * Connecting proxies wait in line for their token's review. A whole fleet then costs the API server
 * a few connections, and is not turned away to pay for its handshakes again. A place in line lasts only
 * as long as its connection, so the limits on connections bound the line.
 */
const REVIEWS_AT_ONCE = 16;

export interface StreamServerOptions {
  client: KubeClient;
  log: Logger;
  streams: ReadonlyMap<string, GatewayStream>;
  reviewIntervalMs?: number | undefined;
  isLeading(): boolean;
  leaderUrl(): string | undefined;
  /** A proxy of this Gateway has acked or left. */
  onProxyChange(gateway: string): void;
  onCanaryReport(gateway: string, report: CanaryReport): void;
  onRefusal(status: number): void;
}

/** Admits proxies to their own Gateway's stream, or sends them on to the leader. */
export class StreamServer {
  readonly #options: StreamServerOptions;
  readonly #server: Server;
  readonly #budget = new ReviewBudget();
  readonly #reviews = new Semaphore(REVIEWS_AT_ONCE);
  readonly #connections = new Connections(CONNECTION_LIMITS);
  readonly #used = new WeakSet<Socket>();

  constructor(options: StreamServerOptions) {
    this.#options = options;
    this.#server = createServer({
      handshakeTimeout: GREETING_TIMEOUT_MS,
      headersTimeout: GREETING_TIMEOUT_MS,
      connectionsCheckingInterval: GREETING_TIMEOUT_MS / 4,
      // The request's body carries the acks, and so lasts as long as the stream.
      requestTimeout: 0,
      highWaterMark: WRITE_BYTES,
    });
    this.#server.maxConnections = MAX_CONNECTIONS;
    this.#server.on('connection', (socket) => this.#connections.add(socket as Socket));
    this.#server.on('request', (request, response) => {
      // Every answer closes its connection, and pipelined requests would escape the limits on connections.
      if (this.#used.has(request.socket)) return void request.socket.destroy();
      this.#used.add(request.socket);
      this.#serve(request, response).catch((error: unknown) => this.#refuse(response, error));
    });
  }

  /** Returns the port. Handshakes fail until there is a certificate. */
  async listen(host: string | undefined, port: number): Promise<number> {
    await once(this.#server.listen({ host, port }), 'listening');
    return (this.#server.address() as AddressInfo).port;
  }

  /** Open streams are not touched. */
  setCertificate({ certificate, key }: KeyPair): void {
    this.#server.setSecureContext({ cert: certificate, key, minVersion: 'TLSv1.3' });
  }

  close(): void {
    this.#server.close();
    this.#connections.closeAll();
  }

  async #serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const options = this.#options;
    const stream = readStreamRequest(request);
    if (!options.isLeading()) {
      const location = options.leaderUrl();
      if (!location) throw new StreamError(503, 'No replica is the leader yet.');
      response.writeHead(307, { location: `${location}${request.url}`, connection: 'close' }).end();
      return;
    }
    const left = new AbortController();
    response.once('close', () => left.abort());
    await this.#reviews.run(() => this.#admit(stream, request, response), left.signal);
  }

  async #admit(stream: StreamRequest, request: IncomingMessage, response: ServerResponse): Promise<void> {
    const options = this.#options;
    if (request.socket.destroyed) return;
    const refund = this.#budget.spend(request.socket.remoteAddress ?? '');
    if (!refund) throw new StreamError(429, 'Too many tokens have failed review. Try again shortly.');
    const uid = await identifyProxy(options.client, stream.token, stream.gateway);

    // No `await` from here on: the stream that is checked must be the one that is joined.
    const gatewayStream = this.#streamOf(stream, uid);
    if (!options.isLeading()) throw new StreamError(503, 'This replica is no longer the leader.');
    if (gatewayStream.proxies.size >= MAX_PROXIES_PER_GATEWAY) {
      throw new StreamError(429, `A Gateway may have at most ${MAX_PROXIES_PER_GATEWAY} proxies.`);
    }
    const view = gatewayStream.viewFor(stream.features);
    if (!view)
      throw new StreamError(429, `A Gateway's proxies may name at most ${MAX_VIEWS} sets of features.`);
    refund();
    if (request.socket.destroyed) return;
    this.#connections.trust(request.socket);
    new ProxySession(request, response, {
      name: stream.proxy,
      address: stream.address,
      view,
      token: stream.token,
      gatewayStream,
      log: options.log.child({ gateway: stream.key, proxy: stream.proxy }),
      reviewIntervalMs: options.reviewIntervalMs ?? REVIEW_INTERVAL_MS,
      review: async (token) =>
        void this.#streamOf(stream, await identifyProxy(options.client, token, stream.gateway)),
      onChange: () => options.onProxyChange(stream.key),
      onCanaryReport: (report) => options.onCanaryReport(stream.key, report),
    });
  }

  #streamOf({ key }: StreamRequest, uid: string): GatewayStream {
    const gatewayStream = this.#options.streams.get(key);
    if (!gatewayStream)
      throw new StreamError(404, `This controller serves no Gateway ${key}. Check its class and its status.`);
    if (gatewayStream.uid === uid) return gatewayStream;
    throw new StreamError(
      403,
      `The ServiceAccount belongs to an earlier Gateway ${key}. Delete it to have it made anew.`,
    );
  }

  #refuse(response: ServerResponse, error: unknown): void {
    const known = error instanceof StreamError;
    if (!known) this.#options.log.warn({ error: String(error) }, "cannot review a proxy's token");
    const { status, message } = known
      ? error
      : new StreamError(503, 'The token cannot be reviewed right now.');
    this.#options.onRefusal(status);
    if (response.headersSent) return void response.destroy();
    response.writeHead(status, { 'content-type': 'text/plain', connection: 'close' }).end(`${message}\n`);
  }
}
