import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer, type IncomingMessage, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import { startDashboard } from '../dashboard/start.ts';
import { FileGateway } from '../file-gateway.ts';
import { onShutdown } from '../lifecycle.ts';
import { AUDIENCE, demoManifests, ISSUER, REQUESTS_PER_MINUTE } from './manifests.ts';

const ADDRESS = '127.0.0.1';
const USUAL_PORT = 8080;

async function listen(server: Server, port: number): Promise<number> {
  await once(server.listen(port, ADDRESS), 'listening');
  return (server.address() as AddressInfo).port;
}

function startBackend(answer: (request: IncomingMessage) => object): Promise<number> {
  const server = createServer((request, response) => {
    response.setHeader('content-type', 'application/json').end(`${JSON.stringify(answer(request))}\n`);
  });
  return listen(server, 0);
}

async function gatewayPort(): Promise<number> {
  const probe = createServer();
  const port = await listen(probe, USUAL_PORT).catch(() => listen(probe, 0));
  await once(probe.close(), 'close');
  return port;
}

function tour(url: string, token: string, file: string, dashboard: string): string {
  // Unlike a browser, curl sends even loopback requests to a configured proxy.
  const isProxied = ['http_proxy', 'all_proxy', 'ALL_PROXY'].some((name) => process.env[name]);
  const curl = isProxied ? `curl -i --noproxy ${ADDRESS}` : 'curl -i';
  const bearer = `-H "Authorization: Bearer ${token}"`;
  return `
Try these in another terminal.

# 200: the catalog is public.
${curl} ${url}/catalog

# 401: orders need a token.
${curl} ${url}/orders

# 403: this token may read orders, but not write them.
${curl} ${url}/orders -X POST ${bearer}

# 200: the backend learns who called. After ${REQUESTS_PER_MINUTE} quick calls, the next gets 429.
${curl} ${url}/orders ${bearer}

Watch the traffic, and ask why a request does what it does, at ${dashboard}
The manifests are in ${file}; edit them and the gateway follows.
Press Ctrl-C to stop.
`;
}

export async function startDemo(): Promise<void> {
  const keys = await generateKeyPair('ES256');
  const token = await new SignJWT({ sub: 'demo-user', scope: 'orders:read', iss: ISSUER, aud: AUDIENCE })
    .setProtectedHeader({ alg: 'ES256' })
    .setExpirationTime('30d')
    .sign(keys.privateKey);
  const publicKey = await exportJWK(keys.publicKey);
  const ports = {
    catalog: await startBackend(() => ({ items: ['kettle', 'teapot'] })),
    orders: await startBackend(({ headers }) => ({
      user: headers['x-user-id'],
      orders: [{ id: 1, item: 'kettle' }],
    })),
    gateway: await gatewayPort(),
  };

  const folder = mkdtempSync(join(tmpdir(), 'sluice-demo-'));
  process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
  const file = join(folder, 'gateway.yaml');
  writeFileSync(file, demoManifests({ ports, publicKey }));

  const gateway = new FileGateway({ paths: [file], address: ADDRESS, say: console.log });
  onShutdown(() => gateway.stop());
  await gateway.start();
  const { port } = await gateway.serveAdmin(ADDRESS, 0);
  const dashboard = await startDashboard({ admin: { host: ADDRESS, port } });
  onShutdown(dashboard.close);
  console.log(tour(`http://${ADDRESS}:${ports.gateway}`, token, file, dashboard.url));
}
