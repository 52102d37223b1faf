import type { CanaryProgress, CanarySpec } from '../../../crds/canary/schema.ts';
import type { Model } from '../../../cli/tools/dry-run/model.ts';
import type { CanaryView, Problem } from '../view.ts';

/** These do not mean that the Canary is wrongly written. */
const PASSING = ['Pending', 'Stale', 'RolledBack'];
const URGENT_FIRST = ['Invalid', 'RolledBack', 'Paused', 'Progressing', 'Pending', 'Succeeded'];

export function canariesOf({ objects }: Model, problems: readonly Problem[]): CanaryView[] {
  const views = [...objects]
    .filter(([, { kind }]) => kind === 'Canary')
    .map(([id, { metadata, spec, status }]): CanaryView => {
      const { targetRef, backendRef, steps = [], revision } = (spec ?? {}) as Partial<CanarySpec>;
      const { phase, message, step = 0, weight = 0 } = (status ?? {}) as Partial<CanaryProgress>;
      const fault = problems.find(({ object, reason }) => object === id && !PASSING.includes(reason));
      return {
        id,
        route: `${targetRef?.kind}/${metadata.namespace}/${targetRef?.name}`,
        backend: `${backendRef?.name}:${backendRef?.port}`,
        revision,
        phase: fault ? 'Invalid' : (phase ?? 'Pending'),
        message: fault?.message ?? message ?? 'The release has not begun',
        steps,
        step,
        weight,
      };
    });
  return views.sort((a, b) => URGENT_FIRST.indexOf(a.phase) - URGENT_FIRST.indexOf(b.phase));
}
