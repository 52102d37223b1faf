import assert from 'node:assert/strict';
import { PROBLEMS } from '../../../dataplane/http/problems.ts';
import type { Exchange } from '../../../dataplane/http/exchange.ts';
import { serveHttp1 } from '../../../dataplane/transport/http1/server.ts';
import { readIntoSharedMemory } from '../../../dataplane/memory/shared-reads.ts';
import { Backend } from '../../../dataplane/upstream/backend.ts';
import { forward } from '../../../dataplane/upstream/forward.ts';
import { DEFAULT_SETTINGS } from '../../../common/config/settings.ts';
import { AcceptedSocket, MemorySocket, settle } from './memory-socket.ts';

/** Small, so that short inputs reach the limits. */
const LIMITS = { ...DEFAULT_SETTINGS.limits, headBytes: 512, requestBodyBytes: 600 };
const OPTIONS = { http2: false, requestTimeoutMs: 0, backendTimeoutMs: 0, retry: undefined };
const CONNECTION = { address: '127.0.0.1', trusted: false, port: 80, tls: undefined };
/** Listed again here, as the codec's own list would excuse whatever it dropped. */
const HOP_FIELDS = [
  'connection',
  'content-length',
  'host',
  'http2-settings',
  'keep-alive',
  'proxy-authenticate',
  'proxy-authorization',
  'proxy-connection',
  'te',
  'transfer-encoding',
  'upgrade',
];

export const HTTP1_CODE = [
  'dataplane/transport/http1/',
  'dataplane/memory/shared-reads.ts',
  'dataplane/transport/socket-output.ts',
  'dataplane/http/',
  'dataplane/upstream/http1-',
  'dataplane/upstream/forward.ts',
];

// The server would fall back to streams without a word, and its usual way of reading would go unfuzzed.
assert(
  readIntoSharedMemory(new AcceptedSocket().asSocket, () => true),
  'AcceptedSocket lacks a part of net.Socket that shared reads need',
);

interface ProxyOptions {
  onUpstream?: (socket: MemorySocket) => void;
  /** Every write backs its socket up. */
  slow?: boolean;
}

/** One client's connection to the real server, forwarding loop and upstream, with every socket in memory. */
export class Http1Proxy {
  readonly client: AcceptedSocket;
  readonly upstreams: MemorySocket[] = [];
  readonly finished: Exchange[] = [];
  readonly #begun: Exchange[] = [];
  readonly #backend = new Backend('app');

  constructor(handle: (exchange: Exchange, send: () => void) => void, { onUpstream, slow }: ProxyOptions) {
    this.client = new AcceptedSocket(undefined, slow);
    const backend = this.#backend;
    backend.config = { type: 'backend', id: 'app', protocol: 'http1' };
    backend.setEndpoints([{ address: '127.0.0.1', port: 1 }]);
    backend.endpoints[0]!.connect = ({ onread }, done) => {
      const socket = new MemorySocket(onread, slow);
      this.upstreams.push(socket);
      onUpstream?.(socket);
      process.nextTick(done, undefined);
      return socket.asSocket;
    };
    serveHttp1(this.client.asSocket, CONNECTION, {
      settings: { ...DEFAULT_SETTINGS, limits: LIMITS },
      request: (exchange) => {
        this.#begun.push(exchange);
        exchange.path = exchange.target;
        handle(exchange, () => forward(exchange, backend, OPTIONS));
      },
      finished: (exchange) => void this.finished.push(exchange),
    });
  }

  /** The client hangs up, after which nothing may be left open. */
  async close(): Promise<void> {
    this.client.feed(null);
    await settle();
    assert(this.client.destroyed, 'the connection outlives its client');
    assert(
      this.#begun.every((exchange) => this.finished.includes(exchange)),
      'an exchange never finishes',
    );
    assert.equal(new Set(this.finished).size, this.finished.length, 'an exchange finishes twice');
    assert(!this.finished.some(({ failure }) => failure === PROBLEMS.internal.code), 'a request threw');
    assert.equal(this.#backend.endpoints[0]!.active, 0);
    this.#backend.setEndpoints([]);
    assert(
      this.upstreams.every((socket) => socket.destroyed),
      'a connection to the backend is left open',
    );
  }
}

function pairs(fields: string[]): [name: string, value: string][] {
  return fields.flatMap((name, i) => (i % 2 === 0 ? [[name, fields[i + 1]!] as [string, string]] : []));
}

/** The fields that should pass a proxy, less those that are `ignored`. */
export function endToEnd(fields: string[], ...ignored: string[]): string[] {
  const all = pairs(fields);
  const named = all.flatMap(([name, value]) => (name === 'connection' ? value.toLowerCase().split(',') : []));
  const dropped = new Set([
    ...HOP_FIELDS,
    ...ignored,
    ...named.map((name) => name.replace(/^[ \t]+|[ \t]+$/g, '')),
  ]);
  return all.filter(([name]) => !dropped.has(name)).flat();
}

export function valuesOf(fields: string[], wanted: string): string[] {
  return pairs(fields).flatMap(([name, value]) => (name === wanted ? value : []));
}

/** We drop some trailers on purpose, and must invent none. */
export function assertAmong(ours: string[], theirs: string[]): void {
  const known = new Set(pairs(theirs).map(String));
  assert.deepEqual(
    pairs(ours).filter((pair) => !known.has(String(pair))),
    [],
  );
}
