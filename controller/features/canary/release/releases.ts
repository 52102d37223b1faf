import type { Analysis, CanaryEvent, CanaryProgress } from '../../../../crds/canary/schema.ts';
import { type CanaryReport, Tally } from '../../../../common/config/canary.ts';
import { type CanaryPlan, isOver } from '../plan.ts';
import type { ObjectKey } from '../../../objects.ts';
import { type Evidence, nextTransition } from './machine.ts';
import type { Sample } from './verdict.ts';

const WINDOW_MS = 30_000;

class Sides {
  readonly stable = new Tally();
  readonly canary = new Tally();

  add({ stable, canary }: Sample): void {
    this.stable.add(stable);
    this.canary.add(canary);
  }

  get sample(): Sample {
    return { stable: this.stable.counts, canary: this.canary.counts };
  }
}

/** What the proxies have reported of one release at one weight. */
class Observations {
  readonly release: string;
  readonly weight: number;
  #step = new Sides();
  #recent = new Sides();
  #windowStart: number;

  constructor(release: string, weight: number, now: number) {
    this.release = release;
    this.weight = weight;
    this.#windowStart = now;
  }

  get evidence(): Evidence {
    return { step: this.#step.sample, recent: this.#recent.sample };
  }

  add(sample: Sample & { absent?: boolean }): void {
    this.#step.add(sample);
    this.#recent.add(sample);
    // Pods that have gone must not pass a step on what they served before.
    if (sample.absent) this.#step = new Sides();
  }

  /** Starts a new recent window once this one has been long and full enough to judge. */
  age({ minRequests, maxErrorPercent }: Analysis, now: number): void {
    const { stable, canary } = this.#recent;
    if (now - this.#windowStart < WINDOW_MS || canary.requests < minRequests) return;
    // An outage that both sides share says nothing of the canary, and would hold the step long after it.
    const fails = ({ errors, requests }: Tally): boolean => errors * 100 > requests * maxErrorPercent;
    if (fails(stable) && fails(canary)) this.#step = new Sides();
    this.#recent = new Sides();
    this.#windowStart = now;
  }
}

export interface Announcement {
  event: CanaryEvent;
  plan: CanaryPlan;
  progress: CanaryProgress;
  /** In milliseconds since the epoch. */
  at: number;
}

export interface ReleasesOptions {
  /** The compiler's output, kept current by the caller. */
  plans: ReadonlyMap<ObjectKey, CanaryPlan>;
  now(): number;
  /** Hands the progress to the compiler, and so to `plans`. */
  decide(key: ObjectKey, progress: CanaryProgress): void;
  announce(announcement: Announcement): void;
}

/** Runs every Canary, for the leader or for `sluice run`. It holds only counts: progress is the compiler's. */
export class Releases {
  readonly #options: ReleasesOptions;
  readonly #observations = new Map<ObjectKey, Observations>();

  constructor(options: ReleasesOptions) {
    this.#options = options;
  }

  /** Takes a proxy's report. One about another Gateway's canary, release or step counts for nothing. */
  record(gateway: string, report: CanaryReport): void {
    const plan = this.#options.plans.get(report.id);
    const progress = plan?.progress;
    if (!progress || isOver(progress) || !plan.gateways.includes(gateway)) return;
    if (report.release !== progress.release || report.weight !== progress.weight) return;
    this.#observationsOf(report.id, plan).add(report);
  }

  /** Call it each second. */
  reviewAll(): void {
    const { plans } = this.#options;
    for (const key of this.#observations.keys()) if (!plans.has(key)) this.#observations.delete(key);
    for (const key of plans.keys()) this.review(key);
  }

  /** Call it when a plan has changed. */
  review(key: ObjectKey): void {
    const { plans, decide, announce } = this.#options;
    const now = this.#options.now();
    const plan = plans.get(key);
    if (!plan) return void this.#observations.delete(key);
    const observations = this.#observationsOf(key, plan);
    const transition = nextTransition(plan, plan.progress, observations.evidence, now);
    observations.age(plan.analysis, now);
    if (!transition) return;
    decide(key, transition.progress);
    announce({ ...transition, plan, at: now });
  }

  #observationsOf(key: ObjectKey, { progress }: CanaryPlan): Observations {
    const { release = '', weight = 0 } = progress ?? {};
    const known = this.#observations.get(key);
    if (known?.release === release && known.weight === weight) return known;
    const fresh = new Observations(release, weight, this.#options.now());
    this.#observations.set(key, fresh);
    return fresh;
  }
}
