import { QUANTITY_PATTERN } from '../../crds/fields/units.ts';
import { thousandths } from '../compile/gateways/parameters/workload.ts';
import { isRecord } from '../objects.ts';

/** Maps in which a key that someone adds changes the meaning, and which an apply replaces whole. */
const WHOLE_MAPS = new Set(['selector', 'matchLabels', 'nodeSelector']);
const QUANTITY_MAPS = new Set(['requests', 'limits']);

/**
 * Where `live` departs from `desired`, each as its path and live value. What the API server or others
 * added is no difference: defaults, a node port, the annotation of `kubectl rollout restart`.
 */
export function differences(desired: unknown, live: unknown, path: readonly string[] = []): string[] {
  if (desired === undefined || (live === undefined && isEmpty(desired))) return [];
  const differs = (): string[] => [`${path.join('.')}=${JSON.stringify(live)}`];
  if (Array.isArray(desired)) return Array.isArray(live) && listHolds(desired, live, path) ? [] : differs();
  if (isRecord(desired)) {
    if (!isRecord(live)) return differs();
    const whole = WHOLE_MAPS.has(path.at(-1) ?? '');
    if (whole && Object.keys(live).length !== Object.keys(desired).length) return differs();
    return Object.entries(desired).flatMap(([key, value]) => differences(value, live[key], [...path, key]));
  }
  if (QUANTITY_MAPS.has(path.at(-2) ?? '') && QUANTITY_PATTERN.test(String(live))) {
    return thousandths(String(desired)) === thousandths(String(live)) ? [] : differs();
  }
  return desired === live ? [] : differs();
}

function listHolds(desired: unknown[], live: unknown[], path: readonly string[]): boolean {
  const same = (a: unknown, b: unknown): boolean => differences(a, b, path).length === 0;
  if (desired.every(isRecord)) return desired.every((item) => live.some((other) => same(item, other)));
  return desired.length === live.length && desired.every((item, index) => same(item, live[index]));
}

/** The API server does not store these. */
function isEmpty(value: unknown): boolean {
  if (typeof value === 'object' && value !== null) return Object.keys(value).length === 0;
  return value === '' || value === 0;
}
