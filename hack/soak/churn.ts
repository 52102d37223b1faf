import { setTimeout as sleep } from 'node:timers/promises';
import type { Space } from '../../e2e/apiserver/testing/cluster.ts';
import { waitFor } from '../tools/process.ts';
import { validCaller } from './credentials.ts';
import { certificateSecret, churnedObjects, versionedRoute } from './manifests.ts';
import { PROXY_HOSTS } from './network.ts';
import { Outage } from './outage.ts';
import type { Random } from './random.ts';
import { send, type Reply } from './traffic/http-client.ts';
import { someCall, type World } from './traffic/kind.ts';
import { inTime } from './traffic/mix.ts';

/** It covers restarts of the API server and the controller in the middle of a change, on a busy machine. */
const CHANGE_DEADLINE_MS = 240_000;
const LANES = 2;
/** The workers of one proxy take a change one after another, and a probe meets only one of them. */
const SPREAD_MS = 1_500;
const REMEMBERED_ROUTES = LANES + 1;

/** Repeats a write for as long as the API server is away. */
export async function persist(write: () => Promise<unknown>): Promise<void> {
  const deadline = performance.now() + CHANGE_DEADLINE_MS;
  for (; ; await sleep(500)) {
    try {
      return void (await write());
    } catch (error) {
      if (performance.now() > deadline) throw error;
    }
  }
}

export async function awaitOnProxies(random: Random, name: string, version: number | 'gone'): Promise<void> {
  const shows = ({ status, headers }: Reply): boolean =>
    version === 'gone' ? status === 404 : status === 200 && headers['x-version'] === String(version);
  // The marker has no AuthPolicy to name its caller.
  const headers = name === 'marker' ? {} : validCaller(random);
  for (const host of PROXY_HOSTS) {
    const probe = async (): Promise<boolean> =>
      shows(
        await inTime(send(someCall(random, `/${name}`, { host, headers, transport: 'one-shot' }, { up: 0 }))),
      );
    await waitFor(`${name} to be ${version} at ${host}`, probe, CHANGE_DEADLINE_MS);
  }
}

/** Makes, edits and deletes guarded routes under ever new names, and edits what lasting streams run on. */
export class Churn {
  readonly #space: Space;
  readonly #world: World;
  readonly #random: Random;
  #serial = 0;

  constructor(space: Space, world: World, random: Random) {
    this.#space = space;
    this.#world = world;
    this.#random = random;
    world.ledger.require('route made, edited and deleted', 'standing routes edited and certificate renewed');
  }

  /** Leaves none of its routes behind. */
  async play(signal: AbortSignal): Promise<void> {
    const repeat = async (name: string, change: () => Promise<void>): Promise<void> => {
      try {
        while (!signal.aborted) {
          await change();
          this.#world.ledger.count(name);
        }
      } catch (error) {
        this.#world.ledger.blame('churn', error, 'config');
      }
    };
    await Promise.all([
      ...Array.from({ length: LANES }, () =>
        repeat('route made, edited and deleted', () => this.#cycleRoute()),
      ),
      repeat('standing routes edited and certificate renewed', () => this.#editStanding()),
    ]);
  }

  async #editStanding(): Promise<void> {
    const version = ++this.#serial;
    const edited = [
      versionedRoute('http1', version),
      await certificateSecret(),
      versionedRoute('guarded', version),
    ];
    await persist(() => this.#space.apply(edited));
    await awaitOnProxies(this.#random, 'guarded', version);
    await sleep(4_000);
  }

  async #cycleRoute(): Promise<void> {
    const [random, space, { churned }] = [this.#random, this.#space, this.#world];
    const name = `churn-${++this.#serial}`;
    const flux = new Outage();
    flux.begin();
    churned.set(name, flux);
    if (churned.size > REMEMBERED_ROUTES) churned.delete(churned.keys().next().value!);

    for (const object of random.shuffle(churnedObjects(name, 1))) {
      await persist(() => space.apply(object));
      await sleep(300);
    }
    await awaitOnProxies(random, name, 1);
    await sleep(SPREAD_MS);
    flux.end();

    await persist(() => space.apply(churnedObjects(name, 2).at(-1)!));
    await awaitOnProxies(random, name, 2);
    await sleep(1_500);

    flux.begin();
    for (const { kind } of random.shuffle(churnedObjects(name, 2))) {
      await persist(() => space.delete(kind, name));
      await sleep(300);
    }
    await awaitOnProxies(random, name, 'gone');
  }
}
