import { setTimeout as sleep } from 'node:timers/promises';
import { waitFor } from '../tools/process.ts';
import { awaitOnProxies, persist } from './churn.ts';
import type { Invariant } from './ledger.ts';
import { BURST_LIMIT, REDIS_TIMEOUT_MS, versionedRoute } from './manifests.ts';
import type { Random } from './random.ts';
import { startMortal, type Rig } from './rig.ts';
import type { World } from './traffic/kind.ts';
import { inTime } from './traffic/mix.ts';
import { burst } from './traffic/policy-kinds.ts';

const DATA_ROUND_MS = 60_000;
const CONTROL_ROUND_MS = 120_000;
const REDIS_RETURN_MS = 30_000;
/** One exact burst does not show that every worker of every proxy has reconnected. */
const REDIS_SPREAD_MS = 3_000;

const DATA_FAULTS = ['backend killed', 'Redis hung', 'Redis restarted'] as const;
const CONTROLLER_FAULTS = ['controller killed', 'controller stopped'] as const;
const API_FAULT = 'API server restarted';

type Fault = (typeof DATA_FAULTS)[number] | (typeof CONTROLLER_FAULTS)[number] | typeof API_FAULT;

/** Two lanes of faults run side by side. Each fault ends when the gateway has recovered from it. */
export class Faults {
  /** The longest wait for an edit to be served, from the moment that a restarted part was ready. */
  slowestConfigMs = 0;
  readonly #rig: Rig;
  readonly #world: World;
  readonly #random: Random;
  #marker = 0;
  #controllerRestarts = 0;

  constructor(rig: Rig, world: World, random: Random) {
    this.#rig = rig;
    this.#world = world;
    this.#random = random;
    world.ledger.require(...DATA_FAULTS, ...CONTROLLER_FAULTS, API_FAULT);
  }

  /** Takes `durationMs`, or as much longer as one round of every fault needs. */
  async play(durationMs: number, restartsController: boolean): Promise<void> {
    const rounds = (roundMs: number, round: () => Fault[]): Fault[] =>
      Array.from({ length: Math.ceil(durationMs / roundMs) }, round).flat();
    const data = rounds(DATA_ROUND_MS, () => this.#random.shuffle(DATA_FAULTS));
    const control = rounds(CONTROL_ROUND_MS, () =>
      restartsController ? [CONTROLLER_FAULTS[this.#controllerRestarts++ % 2]!, API_FAULT] : [API_FAULT],
    );
    await Promise.all([this.#lane(data, durationMs, 'policy'), this.#lane(control, durationMs, 'config')]);
  }

  async #lane(faults: Fault[], durationMs: number, invariant: Invariant): Promise<void> {
    const { ledger } = this.#world;
    const [start, slotMs] = [performance.now(), durationMs / faults.length];
    const until = (offsetMs: number): Promise<void> =>
      sleep(Math.max(2_000, start + offsetMs - performance.now()));
    const plan = faults.map((fault, slot) => ({
      fault,
      atMs: slotMs * (slot + this.#random.between(0, 30) / 100),
    }));
    for (const { fault, atMs } of plan) {
      await until(atMs);
      ledger.note(fault);
      try {
        await this.#inflict[fault]();
        ledger.count(fault);
      } catch (error) {
        ledger.blame(fault, error, invariant);
      }
    }
    await until(durationMs);
  }

  readonly #inflict: Record<Fault, () => Promise<void>> = {
    'backend killed': async () => {
      this.#world.mortal.begin();
      await this.#rig.mortal.stop('SIGKILL');
      await sleep(2_000);
      this.#rig.mortal = await startMortal(this.#world.ledger);
      this.#world.mortal.end();
    },
    'Redis hung': () =>
      this.#withoutRedis(async ({ redis }) => {
        redis.freeze();
        await sleep(REDIS_TIMEOUT_MS + 3_000);
        redis.thaw();
      }),
    'Redis restarted': () =>
      this.#withoutRedis(async ({ redis }) => {
        await redis.kill();
        await sleep(2_000);
        await redis.restart();
      }),
    'controller killed': () => this.#restartController('SIGKILL'),
    'controller stopped': () => this.#restartController('SIGTERM'),
    'API server restarted': async () => {
      await this.#rig.apiServer.restart(() => sleep(2_000));
      await this.#editMarker();
      await this.#awaitMarker();
    },
  };

  async #withoutRedis(disturb: (rig: Rig) => Promise<void>): Promise<void> {
    this.#world.redis.begin();
    await disturb(this.#rig);
    const isExact = async (): Promise<boolean> => (await inTime(burst(this.#random))) === BURST_LIMIT;
    await waitFor('limits to be exact again', isExact, REDIS_RETURN_MS);
    await sleep(REDIS_SPREAD_MS);
    this.#world.redis.end();
  }

  async #restartController(signal: 'SIGTERM' | 'SIGKILL'): Promise<void> {
    await this.#rig.controller.stop(signal);
    await this.#editMarker();
    await sleep(2_000);
    await this.#rig.controller.start();
    await this.#awaitMarker();
  }

  #editMarker(): Promise<void> {
    const route = versionedRoute('marker', ++this.#marker);
    return persist(() => this.#rig.space.apply(route));
  }

  async #awaitMarker(): Promise<void> {
    const start = performance.now();
    await awaitOnProxies(this.#random, 'marker', this.#marker);
    this.slowestConfigMs = Math.max(this.slowestConfigMs, performance.now() - start);
  }
}
