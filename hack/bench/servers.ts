import { join } from 'node:path';
import { tool } from '../tools/index.ts';
import { freePorts, waitFor } from '../tools/process.ts';
import { cases, type Case, type ProxyName } from './cases.ts';
import { createCertificate } from './certificate.ts';
import { startDelayedBackend } from './composition.ts';
import { envoyConfig } from './envoy.ts';
import { replyBody, trafficCommand } from './generators.ts';
import type { Rig, Server } from './rig.ts';
import { grpcService, sluiceManifests } from './sluice.ts';

/** One proxy, set up for one case. */
export interface Target {
  caseName: string;
  proxy: ProxyName;
  server: Server;
  /** Only Sluice listens on it. */
  adminPort: number;
  redis?: Server;
}

/** What the cases of a run have in common. */
export interface Shared {
  backend: Server;
  jwks: string;
  /** The entry point of another build of Sluice. */
  earlier?: string;
}

export async function startBackend(rig: Rig): Promise<Server> {
  const [port] = (await freePorts(1)) as [number];
  const config = rig.render('backend.conf', { PORT: port, BODY: replyBody });
  return rig.start(rig.loadCore, port, await nginx(config));
}

export async function startTarget(
  rig: Rig,
  caseName: string,
  proxy: ProxyName,
  shared: Shared,
): Promise<Target> {
  const spec = cases[caseName]!;
  const redis = spec.redis && proxy === 'sluice' ? await startRedis(rig) : undefined;
  const setup = {
    backendPort: ((await startOwnBackend(rig, spec)) ?? shared.backend).port,
    jwks: spec.tokens && shared.jwks,
    certificate: spec.traffic?.tls ? await createCertificate(rig) : undefined,
  };
  const [port, adminPort] = (await freePorts(2)) as [number, number];
  const ports = { PORT: port, BACKEND_PORT: setup.backendPort };
  const run = (entry: readonly string[]): string[] => [
    process.execPath,
    ...entry,
    'run',
    ...sluiceManifests(rig, port, spec, setup),
    ...(redis ? [`--redis=redis://127.0.0.1:${redis.port}`] : []),
    ...(spec.workers ? [`--workers=${spec.workers}`] : []),
    `--admin=127.0.0.1:${adminPort}`,
    `--access-log=${spec.accessLog ? 'on' : 'off'}`,
  ];
  const commands: Record<ProxyName, () => Promise<string[]> | string[]> = {
    nginx: () => nginx(rig.render('nginx.conf', ports)),
    haproxy: async () => [await tool('haproxy'), '-db', '-f', rig.render('haproxy.cfg', ports)],
    relay: () => [process.execPath, join(import.meta.dirname, 'relay.ts'), `${port}`, `${setup.backendPort}`],
    envoy: async () => {
      const grpc = spec.traffic?.protocol === 'grpc';
      const config = envoyConfig(port, { ...setup, grpc, prefix: grpc ? `/${grpcService}/` : '/orders' });
      const flags = ['--concurrency', '1', '--disable-hot-restart', '--log-level', 'error'];
      return [
        await tool('envoy'),
        '--config-path',
        rig.write('envoy.json', JSON.stringify(config)),
        ...flags,
      ];
    },
    sluice: () => run(rig.sluice),
    earlier: () => run([shared.earlier!]),
  };
  const cores = spec.workers ? [rig.proxyCore, rig.spareCore] : rig.proxyCore;
  const server = await rig.start(cores, port, await commands[proxy]());
  // A port can be open before every worker has its routes.
  if (proxy === 'sluice') await waitFor(`sluice (${caseName}) to be ready`, () => isReady(adminPort), 60_000);
  return { caseName, proxy, server, adminPort, redis };
}

function isReady(adminPort: number): Promise<boolean> {
  return fetch(`http://127.0.0.1:${adminPort}/readyz`).then(
    (reply) => reply.ok,
    () => false,
  );
}

/** For the cases that nginx cannot answer. */
async function startOwnBackend(rig: Rig, { callDelaysMs, traffic }: Case): Promise<Server | undefined> {
  if (callDelaysMs) return startDelayedBackend(rig, replyBody);
  if (!traffic?.large && traffic?.protocol !== 'grpc') return undefined;
  const [port] = (await freePorts(1)) as [number];
  return rig.start(rig.loadCore, port, [...(await trafficCommand(rig, port, traffic)), 'serve']);
}

async function startRedis(rig: Rig): Promise<Server> {
  const [port] = (await freePorts(1)) as [number];
  const flags = ['--bind', '127.0.0.1', '--port', String(port), '--save', ''];
  return rig.start(rig.loadCore, port, [await tool('redis-server'), ...flags]);
}

async function nginx(config: string): Promise<string[]> {
  return [await tool('nginx'), '-p', '.', '-e', 'stderr', '-c', config];
}
