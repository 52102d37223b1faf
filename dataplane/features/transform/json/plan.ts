import type { JsonEditsConfig } from '../../../../common/config/transform.ts';
import type { Exchange } from '../../../http/exchange.ts';
import { type Expression, loadExpression } from '../../../http/expression.ts';
import { expressionFailed } from '../problems.ts';
import type { Edits } from './edit.ts';

/** Gives `undefined` when there is nothing to do for this caller. */
export type Planner = (exchange: Exchange) => Edits | undefined;

export function hidesFields({ keep, remove, mask }: Edits): boolean {
  return keep !== undefined || remove.length > 0 || mask.length > 0;
}

/** What several policies do to one body, in order. Never empty. */
export type Passes = Edits[];

/**
 * `planners` are least specific first. Every policy hides fields before any renames one, so that no rename
 * escapes a mask. A wider one then hides again and edits last, so that nothing is renamed or set past it.
 */
export function planTogether(planners: readonly Planner[]): (exchange: Exchange) => Passes | undefined {
  return (exchange) => {
    const all = planners.flatMap((plan) => plan(exchange) ?? []);
    if (all.length <= 1) return all.length === 0 ? undefined : all;
    const hiding = all.filter(hidesFields).map((edits) => ({ ...edits, rename: [], set: [] }));
    const first = all.findLastIndex(({ rename, set }) => rename.length + set.length > 0);
    const shaping = all.slice(0, first + 1).map((edits) => ({ ...edits, keep: undefined }));
    return [...hiding, ...shaping.reverse()];
  };
}

export async function loadPlanner(config: JsonEditsConfig): Promise<Planner> {
  const conditions = [config, ...config.mask, ...config.rename, ...config.set].flatMap(
    ({ when }) => when ?? [],
  );
  const expressions = new Map<string, Expression>();
  for (const source of [...conditions, ...config.set.map(({ value }) => value)]) {
    expressions.set(source, await loadExpression(source));
  }

  return (exchange) => {
    const verdict = ({ when }: { when?: string }): unknown =>
      when === undefined || expressions.get(when)!(exchange);
    // Only a clear false exempts a caller, so an error hides the field.
    const applies = (rule: { when?: string }): boolean => verdict(rule) !== false;
    const overall = verdict(config);
    if (overall === false) return undefined;

    const edits: Edits = {
      keep: config.keep,
      remove: config.remove.slice(),
      mask: config.mask.filter(applies),
      rename: config.rename.filter(applies),
      set: [],
    };
    for (const rule of config.set) {
      const own = verdict(rule);
      if (own === false) continue;
      if (own !== true || overall !== true) {
        // Setting it could grant something, and leaving it could let a forged value through.
        edits.remove.push([...rule.parent, { name: rule.name }]);
        continue;
      }
      const value = expressions.get(rule.value)!(exchange);
      if (value === undefined) throw expressionFailed();
      edits.set.push({ ...rule, value: JSON.stringify(value) });
    }
    return hidesFields(edits) || edits.rename.length + edits.set.length > 0 ? edits : undefined;
  };
}
