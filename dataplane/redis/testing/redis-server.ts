import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { tool } from '../../../hack/tools/index.ts';
import { freePorts } from '../../../hack/tools/process.ts';

export interface RedisServerOptions {
  password?: string;
  /** Lines of redis.conf. */
  config?: string[];
  sentinel?: boolean;
  /** Paths of PEM files. The server then speaks only TLS. */
  tls?: { certificate: string; key: string };
}

export interface RedisServer {
  port: number;
  /** With the password, if there is one. */
  url: string;
  /** For the test's own look at the data. */
  client: Redis;
  /** Stops answering, and keeps its connections open. */
  freeze(): void;
  thaw(): void;
  kill(): Promise<void>;
  /** On the same port, with no data. */
  restart(): Promise<void>;
  stop(): Promise<void>;
}

export async function startRedis(options: RedisServerOptions = {}): Promise<RedisServer> {
  const { password, tls } = options;
  const [port] = (await freePorts(1)) as [number];
  const folder = await mkdtemp(join(tmpdir(), 'sluice-redis-'));
  const file = join(folder, 'redis.conf');
  const listen = tls
    ? ['port 0', `tls-port ${port}`, `tls-cert-file ${tls.certificate}`, `tls-key-file ${tls.key}`]
        .concat(`tls-ca-cert-file ${tls.certificate}`, 'tls-auth-clients no')
        .concat('tls-replication yes', 'tls-cluster yes')
    : [`port ${port}`];
  const lines = ['bind 127.0.0.1', `dir ${folder}`, ...listen, ...(options.config ?? [])];
  if (!options.sentinel) lines.push('save ""', 'repl-diskless-sync-delay 0');
  if (password)
    lines.push(`requirepass "${password}"`, ...(options.sentinel ? [] : [`masterauth "${password}"`]));
  await writeFile(file, `${lines.join('\n')}\n`);

  let child = await launch(file, options.sentinel);
  const client = new Redis({
    host: '127.0.0.1',
    port,
    password,
    protocol: 2,
    lazyConnect: true,
    retryStrategy: () => 50,
    maxRetriesPerRequest: null,
    tls: tls && { rejectUnauthorized: false },
  }).on('error', () => {});

  async function kill(): Promise<void> {
    if (child.exitCode !== null || child.signalCode !== null) return;
    child.kill('SIGKILL');
    await once(child, 'exit');
  }

  return {
    port,
    url: `redis${tls ? 's' : ''}://${password ? `:${encodeURIComponent(password)}@` : ''}127.0.0.1:${port}`,
    client,
    freeze: () => void child.kill('SIGSTOP'),
    thaw: () => void child.kill('SIGCONT'),
    kill,
    async restart() {
      await kill();
      child = await launch(file, options.sentinel);
    },
    async stop() {
      client.disconnect();
      await kill();
      await rm(folder, { recursive: true, force: true });
    },
  };
}

async function launch(file: string, sentinel = false): Promise<ChildProcess> {
  const child = spawn(await tool('redis-server'), [file, ...(sentinel ? ['--sentinel'] : [])]);
  const reap = () => child.kill('SIGKILL');
  process.once('exit', reap);
  child.once('exit', () => process.off('exit', reap));
  let output = '';
  await new Promise<void>((resolve, reject) => {
    const read = (text: Buffer) => {
      output += text;
      if (/Ready to accept connections|\+monitor master/.test(output)) resolve();
    };
    child.stdout.on('data', read);
    child.stderr.on('data', read);
    child.once('error', reject).once('close', () => reject(new Error(`redis-server stopped:\n${output}`)));
  });
  return child;
}
