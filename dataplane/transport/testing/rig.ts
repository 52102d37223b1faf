import { createServer as createHttp1Server, type IncomingMessage, type ServerResponse } from 'node:http';
import { createServer as createHttp2Server, type ServerOptions } from 'node:http2';
import { createServer, type Server } from 'node:net';
import { onTestFinished } from 'vitest';
import { DEFAULT_SETTINGS, type Limits, type Timeouts } from '../../../common/config/settings.ts';
import type { Exchange } from '../../http/exchange.ts';
import { listen as listenUntilTestEnds } from '../../testing/net.ts';
import { Backend } from '../../upstream/backend.ts';
import { forward, type ForwardOptions } from '../../upstream/forward.ts';
import type { HttpHandler, ServedConnection } from '../../http/server.ts';
import { serveHttp1 } from '../http1/server.ts';
import { Wire } from './wire.ts';

// The transports and the forwarding loop with no routing between them, so that tests can see exchanges.

export type Version = 'http1' | 'http2';

export const PLAIN: ForwardOptions = {
  http2: false,
  requestTimeoutMs: 0,
  backendTimeoutMs: 0,
  retry: undefined,
};

export async function listen(server: Server): Promise<number> {
  return (await listenUntilTestEnds(server)).port;
}

export type App = (request: IncomingMessage, response: ServerResponse) => unknown;

/** A Node server of either version. `seen` has the requests, `connections` counts sockets. */
export async function startApp(version: Version, app: App, http2Options: ServerOptions = {}) {
  const state = { port: 0, seen: [] as IncomingMessage[], connections: 0 };
  const handle: App = (request, response) => {
    state.seen.push(request);
    void Promise.resolve(app(request, response)).catch(() => response.destroy());
  };
  const server =
    version === 'http1'
      ? createHttp1Server({ maxHeaderSize: 256 * 1024 }, handle)
      : createHttp2Server({ maxSendHeaderBlockLength: 256 * 1024, ...http2Options }, handle as never);
  server.on('connection', () => state.connections++);
  state.port = await listen(server);
  return Object.assign(state, { server });
}

/** A backend that calls `answer` for each request head, with that head's number on its connection. */
export async function startScripted(answer: (wire: Wire, nth: number) => unknown) {
  const wires: Wire[] = [];
  const server = createServer((socket) => {
    const wire = new Wire(socket);
    wires.push(wire);
    let answered = 0;
    socket.on('data', () => {
      const heads = wire.text.match(/ HTTP\/1\.1\r\n[^]*?\r\n\r\n/g)?.length ?? 0;
      while (answered < heads) answer(wire, ++answered);
    });
  });
  return { port: await listen(server), wires };
}

export function backendAt(ports: number[], protocol: Version = 'http1'): Backend {
  const backend = new Backend('app');
  backend.config = { type: 'backend', id: 'app', protocol };
  backend.setEndpoints(ports.map((port) => ({ address: '127.0.0.1', port })));
  onTestFinished(() => backend.setEndpoints([]));
  return backend;
}

export interface RigOptions extends Partial<ForwardOptions> {
  limits?: Partial<Limits>;
  timeouts?: Partial<Timeouts>;
  /** Runs before forwarding, as a policy or a filter would. */
  before?: (exchange: Exchange) => unknown;
}

export async function startRig(backend: Backend, { limits, timeouts, before, ...options }: RigOptions = {}) {
  const finished: Exchange[] = [];
  const handled: Exchange[] = [];
  const served: ServedConnection[] = [];
  const handler: HttpHandler = {
    settings: {
      ...DEFAULT_SETTINGS,
      limits: { ...DEFAULT_SETTINGS.limits, ...limits },
      timeouts: { ...DEFAULT_SETTINGS.timeouts, ...timeouts },
    },
    request(exchange) {
      handled.push(exchange);
      exchange.path = exchange.target;
      const send = () => forward(exchange, backend, { ...PLAIN, ...options });
      const waiting = before?.(exchange);
      if (waiting instanceof Promise) void waiting.then(send);
      else send();
    },
    finished: (exchange) => void finished.push(exchange),
  };
  const connection = { address: '127.0.0.1', trusted: false, port: 80, tls: undefined };
  const port = await listen(createServer((socket) => served.push(serveHttp1(socket, connection, handler))));
  return { port, url: `http://127.0.0.1:${port}`, backend, handler, handled, finished, served };
}

/** A gateway in front of one Node server. */
export async function rigFor(version: Version, app: App, options?: RigOptions) {
  const upstream = await startApp(version, app);
  return { ...(await startRig(backendAt([upstream.port], version), options)), upstream };
}

/** A gateway in front of one scripted HTTP/1 backend. */
export async function rigForScript(answer: (wire: Wire, nth: number) => unknown, options?: RigOptions) {
  const { port, wires } = await startScripted(answer);
  return { ...(await startRig(backendAt([port]), options)), wires };
}

export const echo: App = (request, response) => request.pipe(response);
