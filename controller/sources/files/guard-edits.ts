import { isDeepStrictEqual } from 'node:util';
import { describe } from '../../compile/core/store.ts';
import { canGuard } from '../../kinds.ts';
import { type FieldPath, formatPath } from './problem.ts';
import { isRecord } from '../../objects.ts';
import type { Snapshot } from './snapshot.ts';

const MAX_FIELDS = 10;

/** The fields of `before` that `after` lacks or has changed. Items with names are told by them. */
function* edits(before: unknown, after: unknown, at: FieldPath): Generator<string> {
  if (isDeepStrictEqual(before, after)) return;
  if (after === undefined) {
    yield `drops ${formatPath(at)}`;
  } else if (isRecord(before) && isRecord(after)) {
    for (const [key, value] of Object.entries(before)) yield* edits(value, after[key], [...at, key]);
  } else if (Array.isArray(before) && Array.isArray(after)) {
    const nameOf = (item: unknown): unknown => (isRecord(item) ? item.name : undefined);
    for (const [index, item] of before.entries()) {
      if (after.some((other) => isDeepStrictEqual(item, other))) continue;
      const inPlace: unknown = after.length < before.length ? undefined : after[index];
      const name = nameOf(item);
      yield* edits(item, name === undefined ? inPlace : after.find((other) => nameOf(other) === name), [
        ...at,
        index,
      ]);
    }
  } else {
    yield `changes ${formatPath(at)}`;
  }
}

/** A field that is lost by accident leaves a valid, looser policy. Only its author can tell, so a reload names it. */
export function guardEdits(before: Snapshot, after: Snapshot): string[] {
  return [...before.objects].flatMap(([key, { lastGood }]) => {
    if (!canGuard(key) || lastGood === undefined) return [];
    if (!after.objects.has(key)) return `${describe(key)} is deleted.`;
    const found = edits(lastGood.spec, after.objects.get(key)?.lastGood?.spec, ['spec']).toArray();
    const rest = found.length > MAX_FIELDS ? `, and edits ${found.length - MAX_FIELDS} more` : '';
    return found.length > 0
      ? `${describe(key)}: this reload ${found.slice(0, MAX_FIELDS).join(', ')}${rest}.`
      : [];
  });
}
