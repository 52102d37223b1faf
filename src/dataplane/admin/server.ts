import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Registry } from 'prom-client';

const MAX_CONNECTIONS = 256;
const REQUEST_TIMEOUT_MS = 10_000;
const PLAIN_TEXT = 'text/plain; charset=utf-8';

export interface AdminOptions {
  /** Absent: every interface. */
  host: string | undefined;
  port: number;
  isReady(): boolean;
  registry: Registry;
}

export interface AdminServer {
  port: number;
  close(): Promise<void>;
}

interface Reply {
  status: number;
  body: string;
  contentType?: string;
}

async function answer(path: string | undefined, { isReady, registry }: AdminOptions): Promise<Reply> {
  switch (path) {
    case '/healthz':
      return { status: 200, body: 'ok\n' };
    case '/readyz':
      return isReady() ? { status: 200, body: 'ready\n' } : { status: 503, body: 'not ready\n' };
    case '/metrics':
      return { status: 200, body: await registry.metrics(), contentType: registry.contentType };
    default:
      return { status: 404, body: 'try /healthz, /readyz or /metrics\n' };
  }
}

export async function startAdminServer(options: AdminOptions): Promise<AdminServer> {
  const server = createServer({ requestTimeout: REQUEST_TIMEOUT_MS }, (request, response) => {
    if (request.method !== 'GET' && request.method !== 'HEAD') {
      response.writeHead(405, { allow: 'GET, HEAD' }).end();
      return;
    }
    void answer(request.url?.split('?')[0], options)
      .catch((error: unknown): Reply => ({ status: 500, body: `${String(error)}\n` }))
      .then(({ status, body, contentType = PLAIN_TEXT }) => {
        response.writeHead(status, { 'content-type': contentType }).end(body);
      });
  });
  server.maxConnections = MAX_CONNECTIONS;
  await once(server.listen({ host: options.host, port: options.port }), 'listening');
  return {
    port: (server.address() as AddressInfo).port,
    close: () =>
      new Promise((resolve) => {
        server.close(() => resolve());
        server.closeAllConnections();
      }),
  };
}
