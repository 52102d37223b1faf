import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { Agent, request as forward } from 'node:https';
import type { AddressInfo } from 'node:net';
import { onTestFinished } from 'vitest';
import type { ApiServer } from '../../../hack/tools/testing/api-server.ts';
import { adminClient } from './cluster.ts';

/** Stands between a client and the real API server, to record requests and to break them. */
export async function startRelay(server: ApiServer) {
  const agent = new Agent({ ca: server.ca, keepAlive: true });
  const open = new Map<ServerResponse, { line: string; reply?: IncomingMessage }>();
  const bodies: string[] = [];
  const listener = createServer((request, response) => {
    const line = `${request.method} ${decodeURIComponent(request.url!)}`;
    relay.requests.push(line);
    const status = relay.refuse(line);
    if (status) return void response.writeHead(status, { 'retry-after': relay.retryAfter }).end('{}');

    const { host: _, ...headers } = request.headers;
    const upstream = forward(
      server.url + request.url,
      { method: request.method, headers, agent },
      (reply) => {
        open.set(response, { line, reply });
        response.writeHead(reply.statusCode!, reply.headers).flushHeaders();
        reply.on('error', () => response.destroy()).pipe(response);
        const at = bodies.push('') - 1;
        reply.on('data', (chunk) => (bodies[at] += chunk));
      },
    );
    open.set(response, { line });
    upstream.on('error', () => response.destroy());
    response.on('close', () => {
      open.delete(response);
      if (!response.writableFinished) upstream.destroy();
    });
    request.pipe(upstream);
  });
  await once(listener.listen(0, '127.0.0.1'), 'listening');

  const matching = (pattern: RegExp) => [...open].filter(([, { line }]) => pattern.test(line));
  const relay = {
    client: adminClient(server, `http://127.0.0.1:${(listener.address() as AddressInfo).port}`),
    /** `METHOD /path?query` of each request so far. */
    requests: [] as string[],
    /** The status to answer with, in place of the server. */
    refuse: (_line: string): number | undefined => undefined,
    retryAfter: 0,
    seen: (pattern: RegExp) => relay.requests.filter((line) => pattern.test(line)),
    /** The bodies of all replies so far. */
    received: () => bodies.join('\n'),
    cut(pattern: RegExp): void {
      for (const [response] of matching(pattern)) response.destroy();
    },
    /** Passes on nothing more of these replies, not even their end. */
    silence(pattern: RegExp): void {
      for (const [response, { reply }] of matching(pattern)) reply?.unpipe(response);
    },
  };
  onTestFinished(async () => {
    await relay.client.close();
    listener.close().closeAllConnections();
    agent.destroy();
  });
  return relay;
}
