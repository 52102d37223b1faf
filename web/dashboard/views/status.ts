import type { Model } from '../../../cli/tools/dry-run/model.ts';
import type { Inventory } from '../../../cli/tools/inventory/inventory.ts';
import { keyOf } from '../../../controller/objects.ts';
import { faultsOf } from '../../../cli/tools/status/conditions.ts';
import type { Problem, CanaryView } from '../view.ts';
import type { CanaryProgress, CanarySpec } from '../../../crds/canary/schema.ts';

/** From the status that was written, as the model's own reports rest on stand-ins for the Secrets. */
export function objectProblems({ objects, reports }: Model, inventory: Inventory): Problem[] {
  const inFiles = inventory.problems.map(({ file, line, object, field, reason, message }) => ({
    object: object.replace(' ', object.includes('/') ? '/' : '//'),
    reason,
    message: field ? `${field}: ${message}` : message,
    place: `${file}:${line}`,
  }));
  const listed = new Set(inFiles.map(({ object }) => object));
  const read = new Set(inventory.objects.map(keyOf));
  const inStatus = [...objects].flatMap(([key, object]) =>
    reports.get(key) && read.has(key) && !listed.has(key)
      ? faultsOf(object).map((fault) => ({ object: key, ...fault }))
      : [],
  );
  return [...inFiles, ...inStatus];
}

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
