// Copies the schemas of Gateway API's CRDs, which `sluice run` and `check` validate against.
// It needs Go to fetch them, so it is run by hand when the Gateway API version changes.
import { readFileSync, writeFileSync } from 'node:fs';
import { parse } from 'yaml';
import { GATEWAY_API_GROUP } from '../../crds/names.ts';
import type { Schema } from '../../crds/schema.ts';
import { gatewayApiCrds } from '../tools/index.ts';

/** Equal patterns for those that take exponential time on JavaScript's backtracking engine. */
const LINEAR_PATTERNS: Record<string, string> = {
  '^[!-~]+([\\t ]?[!-~]+)*$': '^[!-~]+([\\t ][!-~]+)*$',
};

const ADDRESS_RULE = {
  rule: "self.type != 'IPAddress' || !has(self.value) || isIP(self.value)",
  message: 'the value of an IPAddress must be an IPv4 or IPv6 address',
};

function trim(source: Schema & { oneOf?: unknown }): Schema {
  const { description: _, oneOf, ...schema } = source;
  const rules = (schema['x-kubernetes-validations'] ?? [])
    // A rule about changes has no meaning for a file.
    .filter(({ rule }) => !rule.includes('oldSelf'))
    .map(({ rule, message }) => ({ rule: rule.replaceAll(/\s*\n\s*/g, ' '), message }));
  if (oneOf !== undefined) {
    if (!JSON.stringify(oneOf).includes('IPAddress')) throw new Error('A new oneOf needs a rule of its own.');
    rules.push(ADDRESS_RULE);
  }
  const properties = Object.entries(schema.properties ?? {}).map(([name, field]) => [name, trim(field)]);
  return {
    ...schema,
    pattern: schema.pattern && (LINEAR_PATTERNS[schema.pattern] ?? schema.pattern),
    items: schema.items && trim(schema.items),
    properties: schema.properties && Object.fromEntries(properties),
    additionalProperties: schema.additionalProperties && trim(schema.additionalProperties),
    'x-kubernetes-validations': rules.length > 0 ? rules : undefined,
  };
}

const lines: string[] = [];
for (const file of await gatewayApiCrds('experimental')) {
  const { spec } = parse(readFileSync(file, 'utf8'));
  if (spec.group !== GATEWAY_API_GROUP) continue;
  const versionsBySchema = Map.groupBy(
    spec.versions as { name: string; schema: { openAPIV3Schema: Schema } }[],
    (version) => JSON.stringify(trim(version.schema.openAPIV3Schema.properties!.spec!)),
  );
  for (const [schema, versions] of versionsBySchema) {
    const names = JSON.stringify(versions.map(({ name }) => name));
    lines.push(`{"kind":"${spec.names.kind}","versions":${names},"spec":${schema}}`);
  }
}
writeFileSync(
  new URL('../../crds/gateway-api/schemas.json', import.meta.url),
  `[\n${lines.join(',\n')}\n]\n`,
);
