import { type LabelSelector, matchesSelector } from '../../../crds/fields/selector.ts';
import type { KubeObject } from '../../objects.ts';

export interface Target {
  /** Where in the policy it is named. */
  field: string;
  kind: string;
  name: string;
  sectionName: string | undefined;
}

export interface TargetSelector extends LabelSelector {
  /** Where in the policy it is written. */
  field: string;
  kind: string;
}

export function fieldsOf(value: unknown): Record<string, unknown> {
  return typeof value === 'object' && value !== null ? (value as Record<string, unknown>) : {};
}

function text(value: unknown): string | undefined {
  return typeof value === 'string' || typeof value === 'number' ? String(value) || undefined : undefined;
}

function kindsMeant(kind: string | undefined, kinds: readonly string[]): readonly string[] {
  return kind === undefined
    ? kinds
    : [kinds.find((each) => each.toLowerCase() === kind.toLowerCase()) ?? kind];
}

/**
 * Reads the targets of a policy of any shape, as one that does not parse must still close them. It forgives
 * a misspelt `targetRefs`, a lone reference in place of a list, the group, and the case of the kind.
 * A reference with no kind at all stands for each of `kinds`.
 */
export function readTargets(spec: unknown, kinds: readonly string[]): Target[] {
  const lists = Object.entries(fieldsOf(spec)).filter(([name]) => /^target(_?ref)?s?$/i.test(name));
  return lists.flatMap(([list, refs]) =>
    [refs].flat().flatMap((ref: unknown, index) => {
      const fields = fieldsOf(ref);
      const [kind, name, sectionName] = [fields.kind, fields.name, fields.sectionName].map(text);
      if (name === undefined) return [];
      return kindsMeant(kind, kinds).map((each) => ({
        field: `spec.${list}[${index}]`,
        kind: each,
        name,
        sectionName,
      }));
    }),
  );
}

/** A term that cannot be read is left out, so a broken policy closes at least what it was meant for. */
function readTerms({ matchLabels, matchExpressions }: Record<string, unknown>): LabelSelector {
  const labels = Object.entries(Array.isArray(matchLabels) ? {} : fieldsOf(matchLabels)).filter(
    (entry): entry is [string, string] => typeof entry[1] === 'string',
  );
  const expressions = [matchExpressions].flat().flatMap((term: unknown) => {
    const { key, operator, values } = fieldsOf(term);
    if (typeof key !== 'string') return [];
    if (operator === 'Exists' || operator === 'DoesNotExist') return { key, operator };
    if (operator !== 'In' && operator !== 'NotIn') return [];
    return Array.isArray(values) && values.length > 0 ? { key, operator, values: values.map(String) } : [];
  });
  return { matchLabels: Object.fromEntries(labels), matchExpressions: expressions };
}

/** Reads the `targetSelectors` of a policy of any shape, and forgives what `readTargets` does. */
export function readSelectors(spec: unknown, kinds: readonly string[]): TargetSelector[] {
  const lists = Object.entries(fieldsOf(spec)).filter(([name]) => /^target_?selectors?$/i.test(name));
  return lists.flatMap(([list, selectors]) =>
    [selectors].flat().flatMap((selector: unknown, index) => {
      if (typeof selector !== 'object' || selector === null) return [];
      const fields = fieldsOf(selector);
      const field = `spec.${list}[${index}]`;
      return kindsMeant(text(fields.kind), kinds).map((kind) => ({ field, kind, ...readTerms(fields) }));
    }),
  );
}

/** Whether one of the policy's `targetSelectors` selects the object. For tools: the compiler has `Selection`. */
export function selects(policy: KubeObject, { kind, metadata }: KubeObject): boolean {
  return (
    policy.metadata.namespace === metadata.namespace &&
    readSelectors(policy.spec, [kind]).some(
      (each) => each.kind === kind && matchesSelector(each, metadata.labels),
    )
  );
}
