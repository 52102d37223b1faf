import { type ChildProcess, spawn } from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import { readFileSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { Agent, get } from 'node:http';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import type { StreamCredentials } from '../../../common/config/stream.ts';
import { freePorts, waitFor } from '../../tools/process.ts';
import { type Cluster, inParallel, ROOT } from './cluster.ts';
import { appName, GATEWAY, hostOf, podAddress, PROXY_PORT } from './objects.ts';

export const SLUICE = join(ROOT, 'dist', 'cli', 'main.js');
const PATIENCE_MS = 300_000;

/** A `sluice` command, with no more in its environment than a pod has. */
export class Pod {
  readonly adminPort: number;
  readonly #child: ChildProcess;
  readonly #messages = new Set<string>();
  readonly #events = new EventEmitter();

  constructor(args: string[], env: NodeJS.ProcessEnv, adminPort: number) {
    this.adminPort = adminPort;
    const command = [process.execPath, SLUICE, ...args, `--admin=127.0.0.1:${adminPort}`];
    this.#child = spawn('setpriv', ['--pdeathsig=KILL', ...command], {
      env: { PATH: process.env.PATH, HOME: '/var/run', ...env },
      stdio: ['ignore', 'pipe', 'inherit'],
    });
    createInterface({ input: this.#child.stdout! }).on('line', (line) => {
      const { msg, level } = JSON.parse(line);
      if (level === 'error') console.error(line);
      this.#messages.add(msg);
      this.#events.emit(msg);
    });
    this.#child.on('exit', (code, signal) => {
      if (!this.#child.killed) throw new Error(`sluice ${args[0]} ended (${signal ?? code})`);
    });
  }

  get pid(): number {
    return this.#child.pid!;
  }

  /** In megabytes of a million bytes: now, and the most since it started. */
  memory(): { resident: number; peak: number } {
    const status = readFileSync(`/proc/${this.pid}/status`, 'utf8');
    const field = (name: string): number =>
      (Number(new RegExp(`${name}:\\s*(\\d+)`).exec(status)![1]) * 1024) / 1e6;
    return { resident: field('VmRSS'), peak: field('VmHWM') };
  }

  async logs(message: string): Promise<void> {
    if (this.#messages.has(message)) return;
    await once(this.#events, message, { signal: AbortSignal.timeout(PATIENCE_MS) });
  }

  /** The sum of the series that start with `series`. */
  async metric(series: string): Promise<number> {
    const text = await (await fetch(`http://127.0.0.1:${this.adminPort}/metrics`)).text();
    const lines = text.split('\n').filter((line) => line.startsWith(series));
    return lines.reduce((sum, line) => sum + Number(line.slice(line.lastIndexOf(' '))), 0);
  }

  async stop(): Promise<void> {
    if (this.#child.kill('SIGTERM')) await once(this.#child, 'exit');
  }
}

export class ControllerPod extends Pod {
  readonly streamPort: number;

  constructor(cluster: Cluster, streamPort: number, adminPort: number) {
    const args = cluster.controllerArgs.map((arg) => arg.replace('$(POD_IP)', '127.0.0.1'));
    const env = {
      KUBERNETES_SERVICE_HOST: '127.0.0.1',
      KUBERNETES_SERVICE_PORT: new URL(cluster.server.url).port,
      // What the chart's setting comes to under its memory limit.
      NODE_OPTIONS: '--max-old-space-size=716',
    };
    super([...args, `--listen=:${streamPort}`], env, adminPort);
    this.streamPort = streamPort;
  }

  static async start(cluster: Cluster): Promise<ControllerPod> {
    return new ControllerPod(cluster, ...((await freePorts(2)) as [number, number]));
  }

  leads(): Promise<void> {
    return this.logs('became the leader');
  }

  /** Waits until every status has been written. */
  async rests(): Promise<void> {
    await this.leads();
    const isIdle = async (): Promise<boolean> =>
      (await this.metric('sluice_controller_status_backlog')) === 0 &&
      (await this.metric('sluice_controller_leader')) === 1;
    await waitFor('statuses to be written', isIdle, 3 * PATIENCE_MS);
  }
}

/** What one simulated proxy connects with. */
export interface Seat {
  url: URL;
  credentials: StreamCredentials;
}

/** A connection to one of this network's addresses also comes from it, so each seat has its own. */
export async function takeSeats(cluster: Cluster, controller: ControllerPod, size: number): Promise<Seat[]> {
  const seats: Seat[] = [];
  await inParallel(0, size, async (index) => {
    const url = new URL(`https://${podAddress(5, index)}:${controller.streamPort}`);
    seats[index] = { url, credentials: await cluster.proxyCredentials() };
  });
  return seats;
}

/** Returns once it serves the cluster's last route. */
export async function startProxy(cluster: Cluster, controller: ControllerPod): Promise<Pod> {
  const { token, ca } = await cluster.proxyCredentials();
  await writeFile('/var/run/token', token);
  await writeFile('/var/run/ca.crt', ca);
  const args = [
    'proxy',
    `--gateway=${GATEWAY}`,
    `--controller=https://127.0.0.1:${controller.streamPort}`,
    '--token-file=/var/run/token',
    '--ca-file=/var/run/ca.crt',
    '--linger=0s',
  ];
  const proxy = new Pod(args, {}, (await freePorts(1))[0]!);
  await proxy.logs('applied a snapshot');
  const status = await statusOf(appName(cluster.routes - 1));
  if (status !== 200) throw new Error(`A proxy that is ready answered ${status} on the last route.`);
  return proxy;
}

const agent = new Agent({ keepAlive: true });

/** What the proxy answers on a route. */
export function statusOf(route: string): Promise<number> {
  const options = {
    agent,
    host: '127.0.0.1',
    port: PROXY_PORT,
    path: '/api',
    headers: { host: hostOf(route) },
  };
  return new Promise((resolve, reject) => {
    get(options, (reply) => reply.resume().on('end', () => resolve(reply.statusCode!))).on('error', reject);
  });
}

/** Like `waitFor`, but fine enough to time things by. Gives the milliseconds that it took. */
export async function timeUntil(what: string, holds: () => boolean): Promise<number> {
  const started = performance.now();
  while (!holds()) {
    if (performance.now() - started > PATIENCE_MS) throw new Error(`Waited too long for ${what}`);
    await sleep(2);
  }
  return performance.now() - started;
}
