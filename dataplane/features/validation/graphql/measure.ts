import type { FieldNode, SelectionNode, SelectionSetNode, ValueNode } from 'graphql';
import { Kind } from 'graphql/language/kinds.js';
import { JsonNumber } from '../../../http/bodies/json.ts';
import { invalid, type Operation } from './document.ts';
import type { GraphQlRequest } from './requests.ts';

const MAX_NESTING = 512;
// `_service` is how a federated server gives its schema away.
const INTROSPECTION = new Set(['__schema', '__type', '_service']);

/** With fragments expanded. The sums may be infinite. */
export interface Measures {
  depth: number;
  complexity: number;
  fields: number;
  aliases: number;
  introspects: boolean;
}

export const NOTHING: Measures = { depth: 0, complexity: 0, fields: 0, aliases: 0, introspects: false };

export function together(a: Measures, b: Measures): Measures {
  return {
    depth: Math.max(a.depth, b.depth),
    complexity: a.complexity + b.complexity,
    fields: a.fields + b.fields,
    aliases: a.aliases + b.aliases,
    introspects: a.introspects || b.introspects,
  };
}

/** Measures each fragment once, so the time is linear however far the fragments would expand. */
export function measure(
  { definition, fragments }: Operation,
  { variables, path }: GraphQlRequest,
  listArguments: readonly string[],
): Measures {
  const known = new Map<string, Measures | 'open'>();
  const defaults = new Map(
    definition.variableDefinitions?.map(({ variable, defaultValue }) => [variable.name.value, defaultValue]),
  );
  if (defaults.size < (definition.variableDefinitions?.length ?? 0))
    throw invalid(path, 'defines a variable twice');
  const sizes = new Map<string, number>();

  function sizeOf(value: ValueNode | undefined): number {
    if (value?.kind === Kind.INT || value?.kind === Kind.FLOAT || value?.kind === Kind.STRING) {
      return Number(value.value);
    }
    if (value?.kind !== Kind.VARIABLE) return 1;
    const name = value.name.value;
    if (!sizes.has(name)) {
      const given = variables.get(name) ?? undefined;
      const size = given instanceof JsonNumber ? given.text : typeof given === 'object' ? 1 : given;
      sizes.set(name, size === undefined ? sizeOf(defaults.get(name)) : Number(size));
    }
    return sizes.get(name)!;
  }

  function ofField(field: FieldNode, nesting: number): Measures {
    const inner = field.selectionSet ? ofSet(field.selectionSet, nesting) : NOTHING;
    let items = 1;
    for (const { name, value } of field.arguments ?? []) {
      if (listArguments.includes(name.value))
        items = Math.max(items, Math.ceil(Math.abs(sizeOf(value))) || 1);
    }
    return {
      depth: inner.depth + 1,
      complexity: 1 + (inner.complexity && inner.complexity * items),
      fields: inner.fields + 1,
      aliases: inner.aliases + (field.alias ? 1 : 0),
      introspects: inner.introspects || INTROSPECTION.has(field.name.value),
    };
  }

  function ofSelection(selection: SelectionNode, nesting: number): Measures {
    if (selection.kind === Kind.FIELD) return ofField(selection, nesting);
    if (selection.kind === Kind.INLINE_FRAGMENT) return ofSet(selection.selectionSet, nesting);
    const name = selection.name.value;
    const fragment = fragments.get(name);
    let measures = known.get(name);
    if (fragment === undefined) throw invalid(path, `does not define the fragment ${name}`);
    if (measures === 'open') throw invalid(path, `spreads the fragment ${name} inside itself`);
    if (measures === undefined) {
      known.set(name, 'open');
      measures = ofSet(fragment.selectionSet, nesting);
      known.set(name, measures);
    }
    return measures;
  }

  function ofSet({ selections }: SelectionSetNode, nesting: number): Measures {
    if (nesting > MAX_NESTING)
      throw invalid(path, `nests fields and fragments more than ${MAX_NESTING} deep`);
    return selections.reduce((sum, selection) => together(sum, ofSelection(selection, nesting + 1)), NOTHING);
  }

  return ofSet(definition.selectionSet, 0);
}
