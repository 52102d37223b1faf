import type { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import {
  createServer as createHttpServer,
  type IncomingHttpHeaders,
  request as httpRequest,
  type RequestListener,
} from 'node:http';
import { request as httpsRequest, type RequestOptions } from 'node:https';
import { type AddressInfo, createServer, type Server, type Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import { onTestFinished } from 'vitest';

// Below the kernel's ephemeral range, so that no outgoing connection takes a port before its test binds it.
const FIRST_PORT = 10_000;
const PORT_COUNT = 22_000;
let nextPort = Math.floor(Math.random() * PORT_COUNT);

export async function freePort(): Promise<number> {
  for (;;) {
    const port = FIRST_PORT + (nextPort++ % PORT_COUNT);
    const server = createServer();
    const free = await once(server.listen(port, '127.0.0.1'), 'listening').then(
      () => true,
      () => false,
    );
    if (!free) continue;
    await new Promise((resolve) => server.close(resolve));
    return port;
  }
}

/** Runs `stop` when the current test ends. Outside a test, as in `beforeAll`, stopping is up to the caller. */
export function stopWithTest(stop: () => void | Promise<void>) {
  try {
    onTestFinished(stop);
  } catch {
    // Not in a test.
  }
}

/** Listens on a free loopback port with any `net.Server`, and cuts its connections on `stop`. */
export async function listen<Kind extends Server>(server: Kind, host = '127.0.0.1') {
  const sockets = new Set<Socket>();
  server.on('connection', (socket) => sockets.add(socket.on('error', () => {})));
  await once(server.listen(0, host), 'listening');
  const stop = async () => {
    server.close();
    for (const socket of sockets) socket.destroy();
  };
  stopWithTest(stop);
  return { server, port: (server.address() as AddressInfo).port, sockets, stop };
}

/** An HTTP backend that records each request, and by default echoes it as JSON. */
export async function startBackend(handler?: RequestListener, host = '127.0.0.1') {
  const requests: object[] = [];
  const server = createHttpServer({ maxHeaderSize: 256 * 1024 }, async (request, response) => {
    const seen = { method: request.method, url: request.url, headers: request.headers, port: backend.port };
    requests.push(seen);
    if (handler) return handler(request, response);
    const chunks = await request.toArray().catch(() => []);
    response.setHeader('content-type', 'application/json');
    response.end(JSON.stringify(Object.assign(seen, { body: Buffer.concat(chunks).toString() })));
  });
  const backend = { ...(await listen(server, host)), requests };
  return backend;
}

interface Reply {
  status: number;
  headers: IncomingHttpHeaders;
  text: string;
  json: unknown;
  socket: Socket;
  certificate: X509Certificate | undefined;
}

/** One request on a new connection, unless given an `agent`. `path` is sent as it is, where a URL's is tidied. */
export function send(
  url: string | URL,
  { body, ...options }: RequestOptions & { body?: string | Buffer } = {},
) {
  return new Promise<Reply>((resolve, reject) => {
    const request = String(url).startsWith('https') ? httpsRequest : httpRequest;
    request(url, { agent: false, maxHeaderSize: 256 * 1024, ...options }, (response) => {
      const { socket } = response;
      const certificate = (socket as Partial<TLSSocket>).getPeerX509Certificate?.();
      response
        .toArray()
        .then((chunks) => {
          const text = Buffer.concat(chunks).toString();
          const json =
            /json/.test(response.headers['content-type'] ?? '') && text ? JSON.parse(text) : undefined;
          resolve({
            status: response.statusCode!,
            headers: response.headers,
            text,
            json,
            socket,
            certificate,
          });
        })
        .catch(reject);
    })
      .on('error', reject)
      .end(body);
  });
}
