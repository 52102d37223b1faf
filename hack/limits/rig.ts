import { mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { backend, gateway, type Manifests, route, toYaml } from '../../e2e/testing/manifests.ts';
import { freePort } from '../../dataplane/testing/net.ts';
import { Backend } from './backend.ts';
import { type Cap, Capped } from './cap.ts';
import { send } from './client.ts';
import type { Area } from './trial.ts';

const LISTENERS = ['http', 'admin', 'tight', 'proxied', 'tls', 'tcp', 'udp'] as const;

const RECOVERY_MS = 30_000;

export type Ports = Record<(typeof LISTENERS)[number] | 'backend' | 'service', number>;

/** One capped `sluice run`, and the servers behind it. */
export class Rig {
  readonly backend = new Backend();
  /** Plays an issuer or an authorizer. */
  readonly service = new Backend();
  readonly folder = mkdtempSync(join(tmpdir(), 'sluice-limits-'));
  readonly cap: Cap;
  /** Multiplies each time allowed. */
  readonly slack: number;
  readonly ports = {} as Ports;
  proxy!: Capped;
  /** The process whose CPU time and peak are printed. */
  measured!: Capped;
  /** Run when an attempt is over. */
  readonly cleanups: (() => unknown)[] = [];
  /** Run when the area is over, the last first. */
  readonly teardowns: (() => unknown)[] = [];
  #stopped: Promise<void> | undefined;
  #lastReload: Promise<string> = Promise.resolve('');

  constructor(cap: Cap, slack: number) {
    this.cap = cap;
    this.slack = slack;
  }

  /** Another capped `sluice`, which lasts until the attempt is over. */
  launch(args: string[], nodeOptions?: string): Capped {
    const capped = new Capped(this.cap, args, nodeOptions);
    this.cleanups.push(() => capped.kill());
    return capped;
  }

  /** A new folder with these files. The proxy passes over it, as it is hidden. */
  scratch(files: Record<string, string | Buffer>): string {
    const folder = join(mkdtempSync(join(this.folder, '.scratch-')), 'all');
    mkdirSync(folder);
    for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
    return folder;
  }

  async start(area: Area, bystanderPort: number): Promise<void> {
    const { ports } = this;
    ports.backend = await this.backend.listen();
    ports.service = await this.service.listen();
    for (const name of LISTENERS) ports[name] = await freePort();
    this.#write('area.yaml', [
      gateway(ports.http),
      backend('backend', ports.backend),
      backend('bystander', bystanderPort),
      route('plain', 'backend'),
      route('bystander', 'bystander'),
      (await area.manifests?.(ports)) ?? [],
    ]);
    this.proxy = new Capped(this.cap, ['run', this.folder, '--admin', `127.0.0.1:${ports.admin}`]);
    this.measured = this.proxy;
    await this.proxy.program.prints(/^Ready\./m);
    await area.setUp?.(this);
    for (const trial of area.trials) trial.begin?.(this);
  }

  /** Adds or replaces a file, and gives what the proxy says of it. */
  reload(file: string, manifests: Manifests): Promise<string> {
    const { program } = this.proxy;
    // One at a time, as the proxy's answer does not name the file.
    return (this.#lastReload = this.#lastReload.then(async () => {
      const from = program.stderr.length;
      this.#write(file, manifests);
      await program.prints(/^(Reloaded|Not reloaded):.*\n/m, 'stderr', from);
      return program.stderr.slice(from);
    }));
  }

  async reset(): Promise<void> {
    for (const cleanup of this.cleanups.splice(0)) await cleanup();
    await this.untilServing();
    this.backend.reset();
    this.service.reset();
    this.proxy.program.stdout = '';
  }

  /** Waits out the overload guard. */
  async untilServing(): Promise<void> {
    const deadline = performance.now() + RECOVERY_MS;
    while (this.proxy.death === undefined && (await send(this.ports.http, '/bystander')) !== '200') {
      if (performance.now() > deadline) throw new Error(`the proxy still sheds after ${RECOVERY_MS} ms`);
      await sleep(50);
    }
  }

  stop(): Promise<void> {
    return (this.#stopped ??= this.#stop());
  }

  async #stop(): Promise<void> {
    await this.proxy?.kill();
    for (const end of [...this.cleanups.splice(0), ...this.teardowns.splice(0).toReversed()]) await end();
    this.backend.close();
    this.service.close();
    rmSync(this.folder, { recursive: true, force: true });
  }

  #write(file: string, manifests: Manifests): void {
    writeFileSync(join(this.folder, '.next'), toYaml(manifests));
    renameSync(join(this.folder, '.next'), join(this.folder, file));
  }
}
