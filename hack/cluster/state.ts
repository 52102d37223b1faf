import { spawn } from 'node:child_process';
import { closeSync, mkdirSync, openSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { cacheDir } from '../tools/cache.ts';
import { tool } from '../tools/index.ts';
import { run, waitFor, type RunOptions } from '../tools/process.ts';

export const repository = join(import.meta.dirname, '..', '..');
export const clusterName = process.env.SLUICE_CLUSTER || 'sluice';
if (!/^[a-z0-9][a-z0-9-]{0,30}$/.test(clusterName)) {
  throw new Error('SLUICE_CLUSTER takes up to 31 lower-case letters, digits and hyphens.');
}

/** All that belongs to one cluster. `hack/cluster/exec` reads `node.pid`, `kubeconfig` and `bin` here. */
export const stateDir = join(cacheDir, 'clusters', clusterName);
export const execScript = join(import.meta.dirname, 'exec');

/** What differs between kind and the namespace cluster. */
export interface Provider {
  /** Resolves once the node is ready and `hack/cluster/exec` works. */
  create(): Promise<void>;
  isUp(): Promise<boolean>;
  /** Also clears what a failed `create` left. */
  remove(): Promise<void>;
  /** Builds the Dockerfile of a checkout. */
  buildProduct(image: string, checkout: string): Promise<Image>;
  /** Wraps one static program. */
  buildProgram(image: string, program: string): Promise<Image>;
  /** Public images that the cluster cannot pull, made from local programs under the same names. */
  standIns(images: string[]): Promise<Image[]>;
  /** The same image under another name. */
  tag(image: Image, name: string): Promise<Image>;
  load(image: Image): Promise<void>;
}

export interface Image {
  name: string;
  id: string;
}

/** The name that the kubelet asks containerd for. */
export function qualified(name: string): string {
  if (!name.includes('/')) return `docker.io/library/${name}`;
  return /^(localhost|[^/]*[.:][^/]*)\//.test(name) ? name : `docker.io/${name}`;
}

export function inCluster(program: string, args: string[], options?: RunOptions): Promise<string> {
  return run(execScript, [program, ...args], options);
}

export async function linkTools(names: string[]): Promise<void> {
  mkdirSync(join(stateDir, 'bin'), { recursive: true });
  for (const name of names) symlinkSync(await tool(name), join(stateDir, 'bin', name));
}

/** Starts a process that outlives this one. Its command line must hold `stateDir`: see `daemonPid`. */
export function startDaemon(name: string, program: string, args: string[]): void {
  mkdirSync(join(stateDir, 'log'), { recursive: true });
  const log = openSync(join(stateDir, 'log', name), 'a');
  const child = spawn(program, args, { detached: true, stdio: ['ignore', log, log] });
  closeSync(log);
  child.unref();
  writeFileSync(join(stateDir, `${name}.pid`), String(child.pid));
}

/** Undefined once the daemon has ended, even if another process now has its number. */
export function daemonPid(name: string): number | undefined {
  try {
    const pid = Number(readFileSync(join(stateDir, `${name}.pid`), 'utf8'));
    const args = readFileSync(`/proc/${pid}/cmdline`, 'utf8').split('\0');
    return args.includes(stateDir) ? pid : undefined;
  } catch {
    return undefined;
  }
}

export async function stopDaemon(name: string, signal: NodeJS.Signals): Promise<void> {
  const pid = daemonPid(name);
  if (pid !== undefined) process.kill(pid, signal);
  await waitFor(`${name} to end`, () => daemonPid(name) === undefined);
  rmSync(join(stateDir, `${name}.pid`), { force: true });
}
