import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, createReadStream, mkdirSync, openSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { ROOT } from '../../e2e/testing/sluice.ts';
import { waitFor } from '../tools/process.ts';
import type { Ledger } from './ledger.ts';
import { CONTROL_PORTS } from './network.ts';

const MAIN = join(ROOT, 'dist/cli/main.js');
const NODE_OPTIONS = `--import=${new URL('probe.js', import.meta.url)} --disable-warning=ExperimentalWarning`;

/** A built `sluice controller` or `sluice proxy`, which may end only when it is told to. */
export class Daemon {
  readonly name: string;
  /** Holds a socket for each thread, named `PID-THREAD`. */
  readonly probes: string;
  readonly adminUrl: string;
  readonly #args: string[];
  readonly #log: string;
  readonly #ledger: Ledger;
  #child: ChildProcess | undefined;

  constructor(name: string, host: string, args: string[], folder: string, ledger: Ledger) {
    this.name = name;
    this.probes = join(folder, `${name}.probes`);
    this.adminUrl = `http://${host}:${CONTROL_PORTS.admin}`;
    this.#args = [...args, `--admin=${host}:${CONTROL_PORTS.admin}`, '--allow-loopback-backends'];
    this.#log = join(folder, `${name}.log`);
    this.#ledger = ledger;
    process.once('exit', () => this.#child?.kill('SIGKILL'));
  }

  get isRunning(): boolean {
    return this.#child !== undefined;
  }

  async start(): Promise<void> {
    rmSync(this.probes, { recursive: true, force: true });
    mkdirSync(this.probes);
    const log = openSync(this.#log, 'a');
    const env = { ...process.env, NODE_OPTIONS, SOAK_PROBES: this.probes };
    const child = spawn(process.execPath, [MAIN, ...this.#args], { env, stdio: ['ignore', log, log] });
    closeSync(log);
    this.#child = child.once('exit', (code, signal) => {
      if (this.#child !== child) return;
      this.#child = undefined;
      this.#ledger.violate('survival', `${this.name} ended unasked (${signal ?? code})`);
    });
    await waitFor(`${this.name} to be ready`, async () => {
      if (!this.isRunning) throw new Error(`${this.name} did not start: see ${this.#log}`);
      return (await fetch(`${this.adminUrl}/readyz`, { method: 'HEAD' }).catch(() => undefined))?.ok === true;
    });
  }

  async stop(signal: 'SIGTERM' | 'SIGKILL'): Promise<void> {
    const child = this.#child;
    if (!child) return;
    this.#child = undefined;
    child.kill(signal);
    const deadline = setTimeout(() => child.kill('SIGKILL'), 60_000);
    const [code, endedBy] = await once(child, 'exit');
    clearTimeout(deadline);
    if (signal === 'SIGTERM' && code !== 0) {
      this.#ledger.violate('survival', `${this.name} did not stop cleanly (${endedBy ?? code})`);
    }
  }

  /** A line that is no JSON record is a warning or a stack trace of Node's. */
  async checkLog(): Promise<void> {
    for await (const line of createInterface(createReadStream(this.#log))) {
      if (line.startsWith('{') && !line.includes('internal_error')) continue;
      this.#ledger.violate('survival', `${this.name} logged: ${line.slice(0, 300)}`);
    }
  }
}
