import { type ChildProcess, execFileSync, spawn, type StdioOptions } from 'node:child_process';
import { closeSync, mkdtempSync, openSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { waitFor } from '../tools/process.ts';
import { allowedCores } from './proc.ts';

export interface Server {
  pid: number;
  port: number;
}

/** The processes and files of one run. The proxies have one core, and all else shares another. */
export class Rig {
  readonly proxyCore: number;
  readonly loadCore: number;
  readonly #folder: string;
  readonly #children: ChildProcess[] = [];
  #files = 0;

  constructor() {
    const cores = process.platform === 'linux' ? allowedCores() : [];
    if (cores.length < 2) throw new Error('The benchmark needs Linux and two cores.');
    this.loadCore = cores[0]!;
    this.proxyCore = cores.at(-1)!;
    this.#folder = mkdtempSync(join(tmpdir(), 'sluice-bench-'));
  }

  write(name: string, content: string): string {
    const path = join(this.#folder, `${this.#files++}-${name}`);
    writeFileSync(path, content);
    return path;
  }

  /** A file of `configs/` with each `@NAME@` filled in. */
  render(name: string, values: Record<string, string | number>): string {
    const template = readFileSync(join(import.meta.dirname, 'configs', name), 'utf8');
    return this.write(
      name,
      template.replaceAll(/@([A-Z_]+)@/g, (_, key: string) => String(values[key])),
    );
  }

  async start(core: number, port: number, command: string[]): Promise<Server> {
    const logs = this.#openLogPipe();
    const child = this.#spawn(core, command, ['ignore', logs, 'pipe']);
    closeSync(logs);
    let output = '';
    child.stderr!.on('data', (chunk: Buffer) => (output = (output + chunk.toString()).slice(-4000)));
    await waitFor(`${command.join(' ')} to listen`, () => {
      if (child.exitCode === null && child.signalCode === null) return accepts(port);
      throw new Error(`${command.join(' ')} ended:\n${output}`);
    });
    return { pid: child.pid!, port };
  }

  close(): void {
    for (const child of this.#children) child.kill('SIGKILL');
    rmSync(this.#folder, { recursive: true, force: true });
  }

  #spawn(core: number, command: string[], stdio: StdioOptions): ChildProcess {
    const child = spawn('taskset', ['--cpu-list', String(core), ...command], { cwd: this.#folder, stdio });
    this.#children.push(child);
    return child;
  }

  /** A real pipe, as a container has, whose reader stays off the proxy's core. Node's own are sockets. */
  #openLogPipe(): number {
    const path = join(this.#folder, `${this.#files++}-log`);
    execFileSync('mkfifo', [path]);
    this.#spawn(this.loadCore, ['cat', path], 'ignore');
    return openSync(path, 'w');
  }
}

function accepts(port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect(port, '127.0.0.1', () => {
      socket.destroy();
      resolve(true);
    }).on('error', () => resolve(false));
  });
}
