import { setTimeout as sleep } from 'node:timers/promises';
import { EVENT_INTERVAL_MS } from '../backends/http.ts';
import { PROXY_HOSTS } from '../network.ts';
import { Random } from '../random.ts';
import { LASTING_CHANNELS } from './channels.ts';
import { HTTP_EFFECTS, HTTP_KINDS } from './http-kinds.ts';
import type { Kind, World } from './kind.ts';
import { POLICY_EFFECTS, POLICY_KINDS } from './policy-kinds.ts';
import { STREAM_KINDS } from './stream-kinds.ts';

const KINDS = [...HTTP_KINDS, ...POLICY_KINDS, ...STREAM_KINDS];
const DECK = KINDS.flatMap((kind) => Array<Kind>(kind.weight).fill(kind));
const DEADLINE_MS = 60_000;
const LEAST_ROOM = 30;
/** Operations start in clumps, so that they share the proxy's turns and buffers. */
const TICK_MS = 100;

export function inTime<T>(work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error(`no end after ${DEADLINE_MS / 1000} s`)), DEADLINE_MS);
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

/** Starts operations at a fixed rate, without waiting for the earlier ones. */
export class Mix {
  started = 0;
  /** Operations left out because too many were in flight. */
  skipped = 0;
  readonly #world: World;
  readonly #seed: number;
  readonly #dealer: Random;
  #deck: Kind[] = [];

  constructor(world: World, seed: number) {
    this.#world = world;
    this.#seed = seed;
    this.#dealer = new Random(`${seed}-deck`);
    world.ledger.require(...KINDS.map(({ name }) => name), ...HTTP_EFFECTS, ...POLICY_EFFECTS);
  }

  /** Ends once `signal` has aborted and the last operation is over. */
  async play(rate: number, signal: AbortSignal): Promise<void> {
    const running = new Set<Promise<void>>();
    let owed = 0;
    for (let last = performance.now(); !signal.aborted; await sleep(TICK_MS)) {
      const now = performance.now();
      owed += ((now - last) / 1000) * rate;
      last = now;
      for (; owed >= 1; owed--) {
        // On a starved machine a backlog would time out, and say nothing about the gateway.
        if (running.size >= Math.max(LEAST_ROOM, rate / 2)) {
          this.skipped++;
          continue;
        }
        const operation = this.#operate().finally(() => running.delete(operation));
        running.add(operation);
      }
    }
    await Promise.all(running);
  }

  async #operate(): Promise<void> {
    if (this.#deck.length === 0) this.#deck = this.#dealer.shuffle(DECK);
    const kind = this.#deck.pop()!;
    const random = new Random(`${this.#seed}-${this.started++}`);
    try {
      await inTime(kind.run(random, this.#world));
      this.#world.ledger.count(kind.name);
    } catch (error) {
      this.#world.ledger.blame(`${kind.name} ${random.name}`, error, 'health');
    }
  }
}

/** Keeps one stream of each kind busy on each proxy until `signal` aborts. None is ever reopened. */
export async function holdStreams({ ledger }: World, seed: number, signal: AbortSignal): Promise<void> {
  const holders = Object.entries(LASTING_CHANNELS).flatMap(([name, open], index) =>
    PROXY_HOSTS.map(async (host) => {
      const what = `lasting ${name}`;
      ledger.require(what);
      try {
        const channel = await inTime(open(new Random(`${seed}-lasting-${index}-${host}`), host));
        while (!signal.aborted) await Promise.all([inTime(channel.step()), sleep(EVENT_INTERVAL_MS * 0.9)]);
        await inTime(channel.close());
        ledger.count(what);
      } catch (error) {
        ledger.blame(`${what} at ${host}`, error, 'health');
      }
    }),
  );
  await Promise.all(holders);
}
