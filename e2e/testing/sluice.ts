import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { type Manifests, toYaml } from './manifests.ts';

export const ROOT = join(import.meta.dirname, '../..');
const MAIN = join(ROOT, 'cli/main.ts');
const DEADLINE_MS = 50_000;

export interface ProcessOptions {
  cwd?: string;
  /** Added to this process's environment. */
  env?: NodeJS.ProcessEnv;
  input?: string | Buffer;
}

/** A running program, with all that it has printed so far. */
export class Program {
  stdout = '';
  stderr = '';
  readonly child: ChildProcess;
  /** The exit code, or null if a signal ended it. */
  readonly exited: Promise<number | null>;
  #ended = false;

  constructor(command: string, args: string[], { cwd, env, input }: ProcessOptions = {}) {
    this.child = spawn(command, args, { cwd, env: { ...process.env, ...env } });
    this.child.stdout!.setEncoding('utf8').on('data', (text: string) => (this.stdout += text));
    this.child.stderr!.setEncoding('utf8').on('data', (text: string) => (this.stderr += text));
    this.child.stdin!.on('error', () => {}).end(input);
    const kill = () => this.child.kill('SIGKILL');
    process.once('exit', kill);
    this.exited = once(this.child, 'close').then(([code]) => {
      this.#ended = true;
      process.off('exit', kill);
      return code;
    });
  }

  /** Waits for a match in what one stream prints after `from` characters. Fails if the program ends first. */
  async prints(pattern: RegExp, stream: 'stdout' | 'stderr' = 'stderr', from = 0): Promise<RegExpExecArray> {
    const deadline = Date.now() + DEADLINE_MS;
    for (;;) {
      const match = pattern.exec(this[stream].slice(from));
      if (match) return match;
      if (this.#ended || Date.now() > deadline) {
        throw new Error(
          `It never printed ${pattern}:\n${this.stderr.slice(-4000)}\n${this.stdout.slice(-2000)}`,
        );
      }
      await new Promise((resolve) => setTimeout(resolve, 15));
    }
  }

  stop(signal: NodeJS.Signals = 'SIGTERM'): Promise<number | null> {
    this.child.kill(signal);
    return this.exited;
  }
}

/** Starts `sluice` from the sources. */
export function startSluice(args: string[], options?: ProcessOptions): Program {
  return new Program(process.execPath, [MAIN, ...args], options);
}

/** Runs `sluice` to its end. */
export async function sluice(args: string[], options?: ProcessOptions) {
  const program = startSluice(args, options);
  const code = await program.exited;
  return { code, stdout: program.stdout, stderr: program.stderr };
}

export interface RunningSluice {
  program: Program;
  /** Holds `manifests.yaml`, and whatever else is written. */
  folder: string;
  adminUrl: string;
  /** Replaces a file in one step, waits for the reload or its refusal, and returns what that printed. */
  write(manifests: Manifests, file?: string): Promise<string>;
  /** The same wait, for any other change to the folder. */
  change(edit: () => unknown): Promise<string>;
  metrics(): Promise<string>;
  /** The JSON log records so far. */
  logs(): Record<string, unknown>[];
  stop(): Promise<number | null>;
}

export interface RunOptions extends ProcessOptions {
  /** More flags, such as `--redis`. */
  args?: string[];
}

/** Starts `sluice run` on a new folder that holds `manifests`, and waits until it is ready. */
export async function runSluice(manifests: Manifests, options: RunOptions = {}): Promise<RunningSluice> {
  const folder = mkdtempSync(join(tmpdir(), 'sluice-run-'));
  const replace = (content: Manifests, file = 'manifests.yaml') => {
    mkdirSync(dirname(join(folder, file)), { recursive: true });
    writeFileSync(join(folder, '.next'), toYaml(content));
    renameSync(join(folder, '.next'), join(folder, file));
  };
  replace(manifests);
  const program = startSluice(['run', folder, '--admin', '127.0.0.1:0', ...(options.args ?? [])], options);
  const stop = () => program.stop().finally(() => rmSync(folder, { recursive: true, force: true }));
  await program.prints(/^Ready\./m).catch(async (error) => {
    await stop();
    throw error;
  });
  const adminUrl = (await program.prints(/^Admin listens on (\S+)/m))[1]!;

  async function change(edit: () => unknown): Promise<string> {
    const from = program.stderr.length;
    await edit();
    await program.prints(/^(Reloaded|Not reloaded):.*\n/m, 'stderr', from);
    return program.stderr.slice(from);
  }

  return {
    program,
    folder,
    adminUrl,
    change,
    stop,
    write: (content, file) => change(() => replace(content, file)),
    metrics: async () => (await fetch(`${adminUrl}/metrics`)).text(),
    logs: () =>
      program.stdout
        .split('\n')
        .slice(0, -1)
        .map((line) => JSON.parse(line)),
  };
}
