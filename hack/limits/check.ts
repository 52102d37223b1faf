import { basename } from 'node:path';
import { backend, gateway } from '../../e2e/testing/manifests.ts';
import type { CheckResult } from '../../controller/sources/files/check.ts';
import type { FileProblem } from '../../controller/sources/files/problem.ts';
import { stepsOf } from './judge.ts';
import type { Rig } from './rig.ts';
import type { Outcome, Trial } from './trial.ts';

export type Files = Record<string, string | Buffer>;

const COMMON = JSON.stringify([gateway(8080), ...backend('backend', 3000)]);

/** Runs a capped `sluice check` on the files, beside the Gateway `edge` and the Service `backend`. */
export async function checkResult(rig: Rig, files: Files): Promise<CheckResult> {
  const run = rig.launch(['check', rig.scratch({ 'common.json': COMMON, ...files }), '-o', 'json']);
  const code = await run.ended;
  if (code !== 0 && code !== 1) throw new Error(`check ended with ${run.death}`);
  return JSON.parse(run.program.stdout);
}

export async function check(rig: Rig, files: Files): Promise<FileProblem[]> {
  return (await checkResult(rig, files)).problems;
}

export function verdict(problems: FileProblem[]): Outcome {
  if (problems.length === 0) return 'accepted';
  return `refused: ${problems.map(({ field, message }) => `${field} ${message}`).join('; ')}`;
}

export const CHECKED = { at: /^accepted/, above: /^refused/, withinMs: 10_000 };

export interface ObjectLimit extends Omit<Trial, 'attempt' | 'above'> {
  above?: RegExp;
  /** Objects of that name, or their JSON. */
  make(size: number, name: string): object | string;
}

export type Spec = (size: number, name: string) => object;

/** Makes limits whose objects are built alike. */
export function family(page: string, objects: (name: string, spec: object) => object) {
  return (
    row: string,
    limit: string,
    what: string,
    spec: Spec,
    more: Partial<ObjectLimit> = {},
  ): ObjectLimit => ({
    row: `${page}: ${row}`,
    limit,
    what,
    make: (size, name) => objects(name, spec(size, name)),
    ...more,
  });
}

export function jsonOf(made: object | string): string {
  return typeof made === 'string' ? made : JSON.stringify([made].flat(3));
}

/** One trial for each limit. A start of `check` costs more than most objects do, so each step's objects share one. */
export function checkedTogether(limits: ObjectLimit[]): Trial[] {
  const runs = new Map<string, Promise<FileProblem[]>>();
  const trials = limits.map((limit, index): Trial => ({
    ...CHECKED,
    // The first trial waits for them all.
    withinMs: 30_000,
    ...limit,
    async attempt(size, rig) {
      const step = stepsOf(trials[index]!).find((one) => one.size === size)!.name;
      if (!runs.has(step)) runs.set(step, check(rig, filesAt(limits, step)));
      return verdict((await runs.get(step)!).filter(({ file }) => basename(file) === `t${index}.json`));
    },
  }));
  return trials;
}

export function filesAt(limits: ObjectLimit[], step: string): Record<string, string> {
  const files = limits.flatMap((limit, index) =>
    stepsOf({ ...CHECKED, ...limit })
      .filter(({ name }) => name === step)
      .map(({ size }) => [`t${index}.json`, jsonOf(limit.make(size, `t${index}`))]),
  );
  return Object.fromEntries(files);
}

/** A trial with a `check` of its own, for an object that is costly to read. */
export function checkedAlone(limit: ObjectLimit): Trial {
  return {
    ...CHECKED,
    ...limit,
    attempt: async (size, rig) => verdict(await check(rig, { 'one.json': jsonOf(limit.make(size, 'one')) })),
  };
}
