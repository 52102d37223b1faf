import { once } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { Connections } from '../../net/connections.ts';
import { nodeHttp } from '../../net/node-http.ts';
import { EXPOSITION_TYPE } from '../exposition.ts';
import { admit, requireToken } from './guard.ts';
import { describeApi } from './openapi.ts';
import { adminPorts, isOwnSource, sourceOf } from './own-connections.ts';
import { AdminError, type AdminRoute, type Scrape, type TextReply } from './route.ts';
import { ScrapeSender } from './scrapes.ts';

const MAX_CONNECTIONS = 256;
const MAX_BODY_BYTES = 256 * 1024;
const REQUEST_TIMEOUT_MS = 10_000;
const PLAIN_TEXT = 'text/plain; charset=utf-8';
const JSON_TYPE = /^application\/json\s*(;|$)/i;

export interface AdminOptions {
  /** Absent: every interface. */
  host: string | undefined;
  port: number;
  /** Holds a token that all but the open routes ask for. */
  tokenFile?: string;
  isReady(): boolean;
  scrape: Scrape;
  /** For a proxy whose connections to backends are made on other threads. */
  isOwnSource?: (source: string) => Promise<boolean>;
  /** Besides health, metrics and the description. */
  routes?: readonly AdminRoute[];
}

export interface AdminServer {
  port: number;
  close(): Promise<void>;
}

function routesOf({ isReady, scrape, routes: added = [] }: AdminOptions): AdminRoute[] {
  const open = { method: 'GET', open: true, reply: 'text' } as const;
  const routes: AdminRoute[] = [
    { ...open, path: '/healthz', summary: 'Whether the process runs', handle: () => ({ text: 'ok\n' }) },
    {
      ...open,
      path: '/readyz',
      summary: 'Whether it should be sent traffic',
      errors: { 503: 'It has no config yet, or is stopping.' },
      handle: () => (isReady() ? { text: 'ready\n' } : { status: 503, text: 'not ready\n' }),
    },
    {
      ...open,
      path: '/metrics',
      summary: "Metrics, in Prometheus's text format",
      handle: () => ({ text: scrape, contentType: EXPOSITION_TYPE }),
    },
    {
      method: 'GET',
      path: '/openapi.json',
      summary: 'This description',
      reply: { type: 'object' },
      handle: () => describeApi(routes),
    },
    ...added,
  ];
  return routes;
}

/** A form cannot send this media type, and a script cannot without a preflight, which is refused. */
async function readJson(request: IncomingMessage): Promise<unknown> {
  if (!JSON_TYPE.test(request.headers['content-type'] ?? '')) {
    throw new AdminError(415, 'unsupported_media_type', 'Send Content-Type: application/json.');
  }
  let body = '';
  for await (const chunk of request.setEncoding('latin1').iterator({ destroyOnReturn: false })) {
    body += chunk as string;
    if (body.length <= MAX_BODY_BYTES) continue;
    throw new AdminError(413, 'body_too_large', `The body is larger than ${MAX_BODY_BYTES} bytes.`);
  }
  try {
    return JSON.parse(Buffer.from(body, 'latin1').toString());
  } catch {
    throw new AdminError(400, 'invalid_json', 'The body is not JSON.');
  }
}

async function answer(
  request: IncomingMessage,
  response: ServerResponse,
  routes: readonly AdminRoute[],
  isOwn: (source: string) => boolean | Promise<boolean>,
  tokenFile: string | undefined,
): Promise<TextReply> {
  const [, path, search] = /^([^?]*)(.*)$/s.exec(request.url ?? '')!;
  const candidates = routes.filter((route) => route.path === path);
  const route = candidates.find(({ method }) => method === request.method?.replace('HEAD', 'GET'));
  const fromOwnProxy = await isOwn(sourceOf(request.socket.remoteAddress, request.socket.remotePort));
  const open = (route ?? candidates[0])?.open === true;
  admit(request, open, fromOwnProxy);
  if (!open && tokenFile !== undefined) await requireToken(request, tokenFile);
  if (candidates.length === 0) throw new AdminError(404, 'not_found', '/openapi.json lists what is here.');
  if (route === undefined) {
    const allowed = candidates.map(({ method }) => method.replace('GET', 'GET, HEAD')).join(', ');
    response.setHeader('allow', allowed);
    throw new AdminError(405, 'method_not_allowed', `Use ${allowed}.`);
  }
  const query = new URLSearchParams(search);
  // A misspelt `gateway` would otherwise widen a purge to every Gateway.
  const unknown = route.open
    ? undefined
    : query.keys().find((name) => !Object.hasOwn(route.query ?? {}, name));
  if (unknown !== undefined) {
    throw new AdminError(400, 'unknown_parameter', `${route.path} takes no parameter "${unknown}".`);
  }
  const result = await route.handle({ query, body: route.body && (await readJson(request)) });
  if (route.reply === 'text') return result as TextReply;
  return { text: `${JSON.stringify(result)}\n`, contentType: 'application/json' };
}

function problemReply(error: unknown): TextReply {
  const { status, code, message } =
    error instanceof AdminError ? error : new AdminError(500, 'internal_error', String(error));
  const problem = { status, title: nodeHttp.STATUS_CODES[status], code, detail: message };
  return { status, text: `${JSON.stringify(problem)}\n`, contentType: 'application/problem+json' };
}

async function send(reply: TextReply, response: ServerResponse, scrapes: ScrapeSender): Promise<void> {
  const { status = 200, text, contentType = PLAIN_TEXT } = reply;
  const writeHead = (): ServerResponse =>
    response.writeHead(status, {
      'content-type': contentType,
      'cache-control': 'no-store',
      'x-content-type-options': 'nosniff',
    });
  if (typeof text === 'string') writeHead().end(text);
  else await scrapes.send(text, response, writeHead);
}

export async function startAdminServer(options: AdminOptions): Promise<AdminServer> {
  const routes = routesOf(options);
  const timeouts = {
    requestTimeout: REQUEST_TIMEOUT_MS,
    connectionsCheckingInterval: REQUEST_TIMEOUT_MS / 2,
  };
  const scrapes = new ScrapeSender();
  const server = nodeHttp.createServer(timeouts, (request, response) => {
    void answer(request, response, routes, options.isOwnSource ?? isOwnSource, options.tokenFile)
      .then((reply) => send(reply, response, scrapes))
      .catch((error: unknown) => send(problemReply(error), response, scrapes))
      .then(() => request.resume());
  });
  // Were one pod to hold every connection, the kubelet's probes would fail and restart us.
  const connections = new Connections({ perAddress: MAX_CONNECTIONS, strangers: MAX_CONNECTIONS });
  server.on('connection', (socket) => connections.add(socket));
  await once(server.listen({ host: options.host, port: options.port }), 'listening');
  const { port } = server.address() as AddressInfo;
  adminPorts.add(port);
  return {
    port,
    close: () =>
      new Promise((resolve) => {
        adminPorts.delete(port);
        server.close(() => resolve());
        server.closeAllConnections();
      }),
  };
}
