import type { KindInfo } from '../../crds/kind.ts';
import { API_VERSION } from '../../crds/names.ts';
import { type Schema, toSchema } from '../../crds/schema.ts';
import { DURATION_PATTERN, QUANTITY_PATTERN } from '../../crds/fields/units.ts';

const code = (value: unknown): string => `\`${typeof value === 'string' ? value : JSON.stringify(value)}\``;

function typeName(schema: Schema): string {
  if (schema.enum) return schema.enum.map(code).join(', ');
  if (schema.pattern === DURATION_PATTERN.source) return 'duration';
  if (schema.pattern === QUANTITY_PATTERN.source) return 'quantity';
  if (schema['x-kubernetes-int-or-string']) return 'integer or string';
  if (schema.items) return `list of ${typeName(schema.items)}`;
  if (schema.additionalProperties) return `map of ${typeName(schema.additionalProperties)}`;
  return schema.type ?? 'any';
}

function notes(schema: Schema): string[] {
  const { minimum, maximum, minItems, maxItems } = schema;
  const rules = [schema, schema.items].flatMap((part) => part?.['x-kubernetes-validations'] ?? []);
  const bounded = minimum !== undefined && maximum !== undefined && maximum < Number.MAX_SAFE_INTEGER;
  return [
    schema.description,
    schema.default !== undefined && `Default: ${code(schema.default)}.`,
    bounded && `From ${minimum} to ${maximum}.`,
    maxItems !== undefined && (minItems ? `${minItems} to ${maxItems} items.` : `At most ${maxItems} items.`),
    ...rules.map(({ message }) => `Rule: ${message}.`),
  ].filter((note) => typeof note === 'string');
}

function rows(schema: Schema, prefix: string): string[] {
  return Object.entries(schema.properties ?? {}).flatMap(([name, field]) => {
    const type = typeName(field) + (schema.required?.includes(name) ? ', required' : '');
    const cells = [code(prefix + name), type, notes(field).join(' ').replaceAll('<', '&lt;')];
    const row = `| ${cells.map((cell) => cell.replaceAll('|', '\\|').replaceAll('\n', ' ')).join(' | ')} |`;
    return [row, ...rows(field.items ?? field, `${prefix}${name}${field.items ? '[]' : ''}.`)];
  });
}

function section({ kind, plural, shortNames = [], description, schema: load }: KindInfo): string {
  const schema = toSchema(load().spec);
  const names = `In kubectl: ${[plural, ...shortNames].map(code).join(', ')}.`;
  return [
    `## ${kind}\n`,
    `${[description, names, ...notes({ ...schema, description: undefined })].join(' ')}\n`,
    '| Field of `spec` | Type | Meaning |',
    '|---|---|---|',
    ...rows(schema, ''),
  ].join('\n');
}

export function referencePage(definitions: readonly KindInfo[]): string {
  const links = definitions.map(({ kind }) => `[${kind}](#${kind.toLowerCase()})`).join(', ');
  return `<!-- Generated from crds/ by \`make generate\`. Do not edit. -->

# Field reference

The kinds of \`${API_VERSION}\`, all namespaced: ${links}. \`kubectl get sluice\` lists them together.

A duration reads \`500ms\`, \`30s\`, \`1h30m\` or \`7d\`. A quantity reads \`4096\`, \`64Ki\`, \`1Mi\` or \`250m\`. A required field is required only where its parent is set.

Every kind's status has \`observedGeneration\` and a \`Ready\` condition. A policy's also has \`ancestors\`, as Gateway API defines it.

${definitions.map(section).join('\n\n')}
`;
}
