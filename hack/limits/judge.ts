import type { Bystander } from './bystander.ts';
import type { Rig } from './rig.ts';
import { amount } from './stated.ts';
import { type Outcome, tally, type Trial } from './trial.ts';

const WITHIN_MS = 1000;
const BYSTANDER_MS = 500;
const FAR = 100;
/** An attempt that is this much overdue is given up. */
const PATIENCE_MS = 10_000;

export interface Step {
  name: 'at' | 'above' | 'far';
  size: number;
  expected: RegExp;
}

export interface Result {
  outcome: Outcome;
  ms: number;
  cpuMs: number;
  bystanderMs: number;
  /** The bystander's requests that the overload guard turned away. */
  shed: number;
  faults: string[];
}

export function stepsOf(trial: Omit<Trial, 'attempt'>): Step[] {
  const { at = /^200/, above, far = above, size = amount(trial.limit), farSize = size * FAR } = trial;
  const steps: Step[] = [{ name: 'above', size: size + 1, expected: above }];
  if (at) steps.unshift({ name: 'at', size, expected: at });
  if (far) steps.push({ name: 'far', size: farSize, expected: far });
  return steps;
}

/** Makes one attempt beside the bystander. */
export async function judge(trial: Trial, step: Step, rig: Rig, bystander: Bystander): Promise<Result> {
  const withinMs = (trial.withinMs ?? WITHIN_MS) * rig.slack;
  const worstAllowedMs = (trial.bystanderMs ?? BYSTANDER_MS) * rig.slack;
  await rig.reset();
  bystander.watch(rig.ports.http);
  const cpuBefore = rig.measured.cpuMs;
  const began = performance.now();
  const overdue = Promise.withResolvers<Outcome>();
  const timer = setTimeout(overdue.resolve, withinMs + PATIENCE_MS, 'no answer');
  const attempt = trial.attempt(step.size, rig).catch((error: Error) => `the trial threw ${error.message}`);
  const outcome = await Promise.race([attempt, overdue.promise]);
  const ms = performance.now() - began;
  clearTimeout(timer);
  const { failures: refusals, worstMs } = await bystander.report();
  const failures = refusals.filter((refusal) => !trial.mayShed || !/^(503 overloaded|closed)/.test(refusal));
  const { death } = rig.proxy;
  const refused = step.name !== 'at' && !trial.reachesBackend;
  const faults = [
    !step.expected.test(outcome) && `wanted ${step.expected}, and got: ${outcome.slice(0, 400)}`,
    ms > withinMs && `took over ${withinMs} ms`,
    refused && rig.backend.whole > 0 && 'the backend saw a refused request whole',
    failures.length > 0 && `the bystander got ${tally(failures)}`,
    worstMs > worstAllowedMs && `the bystander waited over ${worstAllowedMs} ms`,
    death !== undefined && `the proxy ended with ${death}`,
  ].filter((fault) => fault !== false);
  return {
    outcome,
    ms,
    cpuMs: Math.max(0, rig.measured.cpuMs - cpuBefore),
    bystanderMs: worstMs,
    shed: refusals.length - failures.length,
    faults,
  };
}
