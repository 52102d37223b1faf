import { join } from 'node:path';
import { tool } from '../tools/index.ts';
import { freePorts } from '../tools/process.ts';
import type { ProxyName } from './cases.ts';
import { renderComposition } from './composition.ts';
import { envoyConfig } from './envoy.ts';
import type { Rig, Server } from './rig.ts';
import { audience, issuer, limitPerMinute } from './tokens.ts';

export const replyBody =
  '{"id":42,"customer":"acme","status":"shipped","items":[{"sku":"A-1","quantity":2}]}';

export interface ProxySetup {
  backend: Server;
  /** Present: check tokens and limit each user. */
  jwks?: string;
  redis?: Server;
  cached?: boolean;
  validated?: boolean;
  callDelaysMs?: number[];
  accessLog?: boolean;
}

export type Proxy = Server & { adminPort?: number };

/** A proxy that dropped its records would look fast. */
export async function requireWholeLog({ adminPort }: Proxy): Promise<void> {
  const metrics = await (await fetch(`http://127.0.0.1:${adminPort}/metrics`)).text();
  if (!/^sluice_log_records_dropped_total 0$/m.test(metrics))
    throw new Error('sluice dropped access records.');
}

export async function startBackend(rig: Rig): Promise<Server> {
  const [port] = (await freePorts(1)) as [number];
  const config = rig.render('backend.conf', { PORT: port, BODY: replyBody });
  return rig.start(rig.loadCore, port, await nginx(config));
}

export async function startRedis(rig: Rig): Promise<Server> {
  const [port] = (await freePorts(1)) as [number];
  const flags = ['--bind', '127.0.0.1', '--port', String(port), '--save', ''];
  return rig.start(rig.loadCore, port, [await tool('redis-server'), ...flags]);
}

export async function startProxy(rig: Rig, name: ProxyName, setup: ProxySetup): Promise<Proxy> {
  const [port, adminPort] = (await freePorts(2)) as [number, number];
  const ports = { PORT: port, BACKEND_PORT: setup.backend.port };
  const start = (command: string[]): Promise<Server> => rig.start(rig.proxyCore, port, command);
  switch (name) {
    case 'nginx':
      return start(await nginx(rig.render('nginx.conf', ports)));
    case 'haproxy':
      return start([await tool('haproxy'), '-db', '-f', rig.render('haproxy.cfg', ports)]);
    case 'envoy': {
      const config = rig.write(
        'envoy.json',
        JSON.stringify(envoyConfig(port, setup.backend.port, setup.jwks)),
      );
      const flags = ['--concurrency', '1', '--disable-hot-restart', '--log-level', 'error'];
      return start([await tool('envoy'), '--config-path', config, ...flags]);
    }
    case 'sluice': {
      const policies = { ISSUER: issuer, AUDIENCE: audience, JWKS: setup.jwks ?? '', LIMIT: limitPerMinute };
      const server = await start([
        process.execPath,
        join(import.meta.dirname, '..', '..', 'dist', 'cli', 'main.js'),
        'run',
        rig.render('sluice.yaml', ports),
        ...(setup.jwks ? [rig.render('sluice-policies.yaml', policies)] : []),
        ...(setup.callDelaysMs ? [renderComposition(rig, setup.callDelaysMs)] : []),
        ...(setup.cached ? [rig.render('sluice-cache.yaml', {})] : []),
        ...(setup.validated ? [rig.render('sluice-validation.yaml', {})] : []),
        ...(setup.redis ? [`--redis=redis://127.0.0.1:${setup.redis.port}`] : []),
        `--admin=127.0.0.1:${adminPort}`,
        `--access-log=${setup.accessLog ? 'on' : 'off'}`,
      ]);
      return { ...server, adminPort };
    }
  }
}

async function nginx(config: string): Promise<string[]> {
  return [await tool('nginx'), '-p', '.', '-e', 'stderr', '-c', config];
}
