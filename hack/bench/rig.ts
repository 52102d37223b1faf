import { type ChildProcess, execFileSync, spawn, type StdioOptions } from 'node:child_process';
import { closeSync, mkdtempSync, openSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { run, waitFor } from '../tools/process.ts';
import { allowedCores } from './proc.ts';

export interface Server {
  pid: number;
  port: number;
}

/** The processes and files of one run. The proxies have one core, and all else shares another. */
export class Rig {
  readonly proxyCore: number;
  readonly loadCore: number;
  /** For a second worker. With only two cores, it is the one that makes the load. */
  readonly spareCore: number;
  /** The script that runs Sluice, after any flags for Node. */
  readonly sluice: readonly string[];
  readonly #folder: string;
  readonly #children: ChildProcess[] = [];
  #files = 0;

  constructor(sluice: readonly string[]) {
    this.sluice = sluice;
    const cores = process.platform === 'linux' ? allowedCores() : [];
    if (cores.length < 2) throw new Error('The benchmark needs Linux and two cores.');
    this.loadCore = cores[0]!;
    this.proxyCore = cores.at(-1)!;
    this.spareCore = cores.at(-2)!;
    this.#folder = mkdtempSync(join(tmpdir(), 'sluice-bench-'));
  }

  /** A path that no file has yet. */
  path(name: string): string {
    return join(this.#folder, `${this.#files++}-${name}`);
  }

  write(name: string, content: string | Buffer): string {
    const path = this.path(name);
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

  async start(cores: number | number[], port: number, command: string[]): Promise<Server> {
    const logs = this.#openLogPipe();
    const child = this.#spawn(cores, command, ['ignore', logs, 'pipe']);
    closeSync(logs);
    let output = '';
    child.stderr!.on('data', (chunk: Buffer) => (output = (output + chunk.toString()).slice(-4000)));
    await waitFor(`${command.join(' ')} to listen`, () => {
      if (child.exitCode === null && child.signalCode === null) return accepts(port);
      throw new Error(`${command.join(' ')} ended:\n${output}`);
    });
    return { pid: child.pid!, port };
  }

  /** A client that is driven through its standard streams. */
  startClient(command: string[]): ChildProcess {
    return this.#spawn(this.loadCore, command, ['pipe', 'pipe', 'inherit']);
  }

  /** Runs a program to its end, off the proxy's core. */
  run(command: string[]): Promise<string> {
    return run('taskset', ['--cpu-list', String(this.loadCore), ...command]);
  }

  close(): void {
    for (const child of this.#children) child.kill('SIGKILL');
    rmSync(this.#folder, { recursive: true, force: true });
  }

  #spawn(cores: number | number[], command: string[], stdio: StdioOptions): ChildProcess {
    const child = spawn('taskset', ['--cpu-list', String(cores), ...command], { cwd: this.#folder, stdio });
    this.#children.push(child);
    return child;
  }

  /** A real pipe, as a container has, whose reader stays off the proxy's core. Node's own are sockets. */
  #openLogPipe(): number {
    const path = this.path('log');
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
