import type { CanaryEvent, CanaryProgress } from '../../../../crds/canary/schema.ts';
import type { Schedule } from '../plan.ts';
import { judge, type Sample, stableMedianMs } from './verdict.ts';

export interface Evidence {
  /** All that was seen at the current weight. */
  step: Sample;
  /** The end of it, where a new fault is not diluted by hours of health. */
  recent: Sample;
}

export interface Transition {
  event: CanaryEvent;
  progress: CanaryProgress;
}

type Change = [event: CanaryEvent, fields: Partial<CanaryProgress>];

const timestamp = (ms: number): string => new Date(ms).toISOString();

function describeStep({ steps }: Schedule, step: number): string {
  return step === 0 ? 'Before the first step' : `Step ${step} of ${steps.length}, at ${steps[step - 1]}%`;
}

function running(schedule: Schedule, step: number, startedAt: number) {
  return {
    phase: 'Progressing',
    step,
    weight: schedule.steps[step - 1] ?? 0,
    stepStartedAt: timestamp(startedAt),
    pausedAt: undefined,
    reason: 'Progressing',
    message: describeStep(schedule, step),
  } satisfies Partial<CanaryProgress>;
}

function paused(schedule: Schedule, step: number, now: number) {
  const message = `${describeStep(schedule, step)}: paused`;
  return { phase: 'Paused', pausedAt: timestamp(now), reason: 'Paused', message } as const;
}

function begin(schedule: Schedule, sequence: number, now: number): Transition {
  const { release, revision } = schedule;
  const step = schedule.paused ? 0 : 1;
  const progress = { release, revision, sequence, ...running(schedule, step, now) };
  return schedule.paused
    ? { event: 'Paused', progress: { ...progress, ...paused(schedule, step, now) } }
    : { event: 'Started', progress };
}

/** After an edit of `steps`, the release is at the last step that is not above its weight. */
function refit(schedule: Schedule, progress: CanaryProgress, now: number): Change | undefined {
  if (progress.step === 0) return undefined;
  const step = Math.max(1, schedule.steps.findLastIndex((weight) => weight <= progress.weight) + 1);
  const moved = schedule.steps[step - 1] !== progress.weight;
  const extended = progress.phase === 'Succeeded' && step < schedule.steps.length;
  return moved || extended ? ['Advanced', running(schedule, step, now)] : undefined;
}

function stepNumber({ steps }: Schedule, { step, weight }: CanaryProgress): number {
  return step === 0 ? 0 : steps.indexOf(weight) + 1;
}

function followPause(schedule: Schedule, progress: CanaryProgress, now: number): Change | undefined {
  const step = stepNumber(schedule, progress);
  if (schedule.paused) {
    return progress.phase === 'Paused' ? undefined : ['Paused', paused(schedule, step, now)];
  }
  if (progress.phase !== 'Paused') return undefined;
  if (step === 0) return ['Started', running(schedule, 1, now)];
  const servedMs = Date.parse(progress.pausedAt ?? '') - Date.parse(progress.stepStartedAt) || 0;
  return ['Resumed', running(schedule, step, now - servedMs)];
}

function decide(
  schedule: Schedule,
  progress: CanaryProgress,
  evidence: Evidence,
  now: number,
): Change | undefined {
  if (progress.phase === 'RolledBack') return undefined;
  if (progress.phase === 'Succeeded') return refit(schedule, progress, now);

  const { weight, stableMedianMicroseconds: known } = progress;
  const [verdict, recent] = [evidence.step, evidence.recent].map((sample) =>
    judge(sample, schedule.analysis, weight, known === undefined ? undefined : known / 1000),
  );
  for (const each of [verdict, recent]) {
    if (each?.outcome !== 'fail') continue;
    const message = `Rolled back from ${weight}%: ${each.message}`;
    return [
      'RolledBack',
      { phase: 'RolledBack', weight: 0, pausedAt: undefined, reason: each.reason, message },
    ];
  }

  const edit = refit(schedule, progress, now) ?? followPause(schedule, progress, now);
  if (edit || schedule.paused) return edit;
  if (now - Date.parse(progress.stepStartedAt) < schedule.stepDurationMs) return undefined;

  const step = stepNumber(schedule, progress);
  if (verdict?.outcome === 'hold') {
    const { reason } = verdict;
    const message = `${describeStep(schedule, step)}: ${verdict.message}`;
    return reason === progress.reason ? undefined : ['Held', { reason, message }];
  }
  if (step < schedule.steps.length) return ['Advanced', running(schedule, step + 1, now)];
  const message = `Passed every step, and stays at ${weight}%`;
  return ['Succeeded', { phase: 'Succeeded', step, reason: 'Succeeded', message }];
}

/** The one change, if any, that a release's schedule, its traffic and the time call for. It is pure. */
export function nextTransition(
  schedule: Schedule,
  progress: CanaryProgress | undefined,
  evidence: Evidence,
  now: number,
): Transition | undefined {
  const sequence = (progress?.sequence ?? 0) + 1;
  if (progress?.release !== schedule.release) return begin(schedule, sequence, now);
  const [event, fields] = decide(schedule, progress, evidence, now) ?? [];
  if (event === undefined) return undefined;
  const medianMs = stableMedianMs(evidence.step);
  const learnt = medianMs === undefined ? {} : { stableMedianMicroseconds: Math.ceil(medianMs * 1000) };
  return { event, progress: { ...progress, ...learnt, ...fields, sequence } };
}
