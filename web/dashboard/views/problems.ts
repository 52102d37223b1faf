import type { Model } from '../../../cli/tools/dry-run/model.ts';
import { faultsOf } from '../../../cli/tools/status/conditions.ts';
import type { Problem } from '../view.ts';

/** From the status that was written, as the model's own reports rest on stand-ins for the Secrets. */
export function objectProblems({ inventory, objects, reports }: Model): Problem[] {
  const inFiles = inventory.problems.map(({ file, line, object, field, reason, message }) => ({
    object: object.replace(' ', object.includes('/') ? '/' : '//'),
    reason,
    message: field ? `${field}: ${message}` : message,
    place: `${file}:${line}`,
  }));
  const listed = new Set(inFiles.map(({ object }) => object));
  const read = new Set(inventory.objects);
  const inStatus = [...objects].flatMap(([key, object]) =>
    reports.get(key) && read.has(object) && !listed.has(key)
      ? faultsOf(object).map((fault) => ({ object: key, ...fault }))
      : [],
  );
  return [...inFiles, ...inStatus];
}
