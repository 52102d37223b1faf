import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer, type IncomingMessage, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import { AUDIENCE, demoManifests, ISSUER } from './manifests.ts';

export const ADDRESS = '127.0.0.1';
const USUAL_PORT = 8080;

export interface SampleShop {
  /** Where the manifests have the gateway listen. */
  url: string;
  /** May read orders, but not write them. */
  token: string;
  /** The manifests. It is removed when the process exits. */
  file: string;
}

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

/** Starts the backends, and writes manifests that put a gateway in front of them. */
export async function startSampleShop(): Promise<SampleShop> {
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
  return { url: `http://${ADDRESS}:${ports.gateway}`, token, file };
}
