import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { AdminError } from '../../common/ops/admin/route.ts';
import { InputError } from '../../cli/tools/input-error.ts';
import type { DryRunRequest } from '../../cli/tools/dry-run/request.ts';
import { type Asset, loadAssets } from './assets.ts';
import type { Monitor } from './monitor.ts';
import { readBody } from './read-body.ts';
import type { Views } from './view.ts';

const ADDRESS = '127.0.0.1';
const MAX_BODY_BYTES = 256 * 1024;
const MAX_EXPLANATIONS = 4;
const LOOPBACK_HOST = /^(127\.0\.0\.1|localhost|\[::1\])(:\d{1,5})?$/i;
const PROXY_HEADER = /^(forwarded|via|x-forwarded-.*)$/;

const HEADERS = {
  'content-security-policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; " +
    "form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'",
  'cross-origin-opener-policy': 'same-origin',
  'cross-origin-resource-policy': 'same-origin',
  'referrer-policy': 'same-origin',
  'x-content-type-options': 'nosniff',
  'cache-control': 'no-store',
};

export interface Dashboard {
  url: string;
  close(): Promise<void>;
}

function admit({ headers }: IncomingMessage, path: string): void {
  const { host = '', origin, 'sec-fetch-site': site = 'none' } = headers;
  // A web page can have its own name resolve to loopback, but it cannot change the Host that is sent.
  if (!LOOPBACK_HOST.test(host))
    throw new AdminError(403, 'invalid_host', 'The Host must be localhost or 127.0.0.1.');
  const followsLink = path === '/' && headers['sec-fetch-dest'] === 'document';
  if (
    (origin ?? `http://${host}`) !== `http://${host}` ||
    !(['none', 'same-origin'].includes(site) || followsLink)
  )
    throw new AdminError(403, 'web_page', 'Another web page may not call the dashboard.');
  if (Object.keys(headers).some((name) => PROXY_HEADER.test(name)))
    throw new AdminError(403, 'proxied', 'The dashboard does not answer through a proxy.');
}

async function readRequest(request: IncomingMessage): Promise<DryRunRequest> {
  if (!/^application\/json\s*(;|$)/i.test(request.headers['content-type'] ?? ''))
    throw new AdminError(415, 'unsupported_media_type', 'Send Content-Type: application/json.');
  try {
    return JSON.parse(
      await readBody(request.iterator({ destroyOnReturn: false }), MAX_BODY_BYTES),
    ) as DryRunRequest;
  } catch (error) {
    if (error instanceof RangeError)
      throw new AdminError(413, 'body_too_large', `The request is larger than ${MAX_BODY_BYTES} bytes.`);
    throw new AdminError(400, 'invalid_json', 'The body is not JSON.');
  }
}

function json(value: unknown): Asset {
  return { type: 'application/json', text: JSON.stringify(value) };
}

function refusalOf(error: Error): AdminError {
  if (error instanceof AdminError) return error;
  if (error instanceof InputError)
    return new AdminError(400, 'invalid_request', [error.message, ...error.details].join('\n'));
  return new AdminError(500, 'internal_error', error.message);
}

/** Listens on loopback only. Closing it closes the monitor. */
export async function serveDashboard(monitor: Monitor, port: number): Promise<Dashboard> {
  let assets: Map<string, Asset> | undefined;
  let explaining = 0;

  async function explain(request: DryRunRequest): Promise<Asset> {
    if (explaining >= MAX_EXPLANATIONS)
      throw new AdminError(429, 'busy', 'Other requests are being explained. Try again.');
    explaining++;
    return json(await monitor.explain(request).finally(() => explaining--));
  }

  async function answer(request: IncomingMessage): Promise<Asset> {
    const [, path = '', search] = /^([^?]*)(.*)$/s.exec(request.url ?? '')!;
    admit(request, path);
    const isExplain = path === '/api/explain';
    if (!(isExplain ? ['POST'] : ['GET', 'HEAD']).includes(request.method ?? ''))
      throw new AdminError(
        405,
        'method_not_allowed',
        isExplain ? 'Use POST.' : 'The dashboard is read-only.',
      );
    const asset = (assets ??= loadAssets()).get(path);
    if (asset) return asset;
    const name = /^\/api\/(\w+)$/.exec(path)?.[1] ?? '';
    if (!isExplain && !Object.hasOwn(monitor.views, name))
      throw new AdminError(404, 'not_found', 'Nothing is here.');
    await monitor.wake().catch((error: Error) => {
      throw new AdminError(503, 'source_unavailable', error.message);
    });
    if (isExplain) return explain(await readRequest(request));
    return json(monitor.views[name as keyof Views](new URLSearchParams(search)));
  }

  const server = createServer({ requestTimeout: 10_000 }, (request, response) => {
    const send = (status: number, { type, text }: Asset): void => {
      if (status === 405) response.setHeader('allow', request.url === '/api/explain' ? 'POST' : 'GET, HEAD');
      response.writeHead(status, { ...HEADERS, 'content-type': `${type}; charset=utf-8` }).end(text);
      request.resume();
    };
    answer(request).then(
      (asset) => send(200, asset),
      (error: Error) => {
        const { status, code, message } = refusalOf(error);
        send(status, { ...json({ status, code, detail: message }), type: 'application/problem+json' });
      },
    );
  });
  server.maxConnections = 256;
  await once(server.listen(port, ADDRESS), 'listening');
  return {
    url: `http://${ADDRESS}:${(server.address() as AddressInfo).port}/`,
    async close() {
      server.close();
      server.closeAllConnections();
      await monitor.close();
    },
  };
}
