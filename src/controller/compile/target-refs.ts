export interface Target {
  /** Where in the policy it is named. */
  field: string;
  kind: string;
  name: string;
  sectionName: string | undefined;
}

export function fieldsOf(value: unknown): Record<string, unknown> {
  return typeof value === 'object' && value !== null ? (value as Record<string, unknown>) : {};
}

function text(value: unknown): string | undefined {
  return typeof value === 'string' || typeof value === 'number' ? String(value) || undefined : undefined;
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
      const meant =
        kind === undefined
          ? kinds
          : [kinds.find((each) => each.toLowerCase() === kind.toLowerCase()) ?? kind];
      return meant.map((each) => ({ field: `spec.${list}[${index}]`, kind: each, name, sectionName }));
    }),
  );
}
