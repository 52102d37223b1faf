import type { ObjectKey } from '../../objects.ts';
import { present } from '../problems.ts';
import type { AttachPoint } from '../routes/parents.ts';
import type { CompiledRule } from '../routes/rules.ts';
import type { Policies, PolicyOutline } from './policies.ts';

export interface Override {
  policy: ObjectKey;
  by: ObjectKey;
}

/** The policies at each step of a request's path, least specific first. */
function levelsOf(
  policies: Policies,
  listener: AttachPoint,
  route: ObjectKey,
  compiled: CompiledRule,
): PolicyOutline[][] {
  const gateway = `Gateway/${listener.gateway}`;
  const { name } = compiled.rule;
  return [
    policies.on(gateway),
    listener.owner === gateway ? [] : policies.on(listener.owner),
    policies.on(listener.owner, listener.name),
    policies.on(route),
    [...(name ? policies.on(route, name) : []), ...present(...compiled.policies.map(policies.outline))],
  ];
}

/**
 * Policies add up, except that a Default one gives way to a more specific one of its kind.
 * A broken policy displaces nothing. One that is attached at several levels counts at the most specific.
 */
export function policiesInForce(
  policies: Policies,
  listener: AttachPoint,
  route: ObjectKey,
  rule: CompiledRule,
): { inForce: ObjectKey[]; overrides: Override[] } {
  const placed = new Map<ObjectKey, PolicyOutline & { level: number }>();
  for (const [level, outlines] of levelsOf(policies, listener, route, rule).entries()) {
    for (const outline of outlines) {
      placed.delete(outline.key);
      placed.set(outline.key, { ...outline, level });
    }
  }

  const candidates = [...placed.values()];
  const inForce: ObjectKey[] = [];
  const overrides: Override[] = [];
  for (const { key, kind, level, givesWay } of candidates) {
    const by =
      givesWay && candidates.findLast((other) => other.kind === kind && other.level > level && !other.broken);
    if (by) overrides.push({ policy: key, by: by.key });
    else inForce.push(key);
  }
  return { inForce, overrides };
}
