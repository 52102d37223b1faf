import { isIP } from 'node:net';
import { Environment } from '@marcbachmann/cel-js';
import schemas from '../../../../crds/gateway-api/schemas.json' with { type: 'json' };
import type { Schema } from '../../../../crds/schema.ts';
import type { Fault } from '../problem.ts';
import { objectSchema } from './metadata.ts';
import { patternHint } from './patterns.ts';
import { withOlderForms } from './older-gateway-api.ts';
import { DNS_NAME } from './patterns.ts';
import { applySchema } from './structure.ts';

export const SPECS = (schemas as unknown as { kind: string; versions: string[]; spec: Schema }[]).map(
  (entry) => ({
    ...entry,
    spec: withOlderForms(entry.spec),
  }),
);

// The patterns are Gateway API's own, never a user's. JavaScript spells Go's (?i) as a flag.
function fits(text: string, pattern: string): boolean {
  return new RegExp(pattern.replace('(?i)', ''), pattern.includes('(?i)') ? 'i' : '').test(text);
}

const environment = new Environment()
  .registerVariable('self', 'dyn')
  .registerFunction('isIP(string): bool', (text: string) => isIP(text) !== 0)
  .registerFunction('isSubdomain(string): bool', (text: string) => text.length <= 253 && fits(text, DNS_NAME))
  .registerFunction('string.fits(string): bool', fits);

/** Our CEL library has no escaped field names and no `format`, and its `has` cannot look into a list. */
function inOurDialect(rule: string): string {
  return rule
    .replaceAll('.matches(', '.fits(')
    .replaceAll(/!format\.dns1123Subdomain\(\)\.validate\((.+?)\)\.hasValue\(\)/g, 'isSubdomain($1)')
    .replaceAll('.__namespace__', '.namespace')
    .replaceAll(/has\(([\w.]+\[\d+\])\.(\w+)\)/g, "('$2' in $1)");
}

const programs = new Map<string, (context: { self: unknown }) => unknown>();

/** Throws if the rule uses what our CEL library lacks. */
export function programFor(rule: string): (context: { self: unknown }) => unknown {
  let program = programs.get(rule);
  if (program === undefined) {
    const parsed = environment.parse(inOurDialect(rule));
    const { error } = parsed.check();
    if (error) throw error;
    programs.set(rule, (program = parsed));
  }
  return program;
}

function holds(rule: string, self: unknown): boolean {
  const program = programFor(rule);
  try {
    return program({ self }) === true;
  } catch {
    // The API server also refuses a value for which a rule reads a field that is not set.
    return false;
  }
}

/** Some of Gateway API's messages only quote the pattern that a field of the value broke. */
function inPlainWords(message: string, value: unknown): string {
  const [, field = 'value', pattern] = /^(?:(service|method) )?.*\(matching (\^.*\$)\)/.exec(message) ?? [];
  if (pattern === undefined) return message;
  return `${field}: ${patternHint(pattern, String((value as Record<string, unknown>)[field]))}`;
}

function brokenRules(schema: Schema, value: unknown): string[] {
  const rules = schema['x-kubernetes-validations'] ?? [];
  return rules.filter(({ rule }) => !holds(rule, value)).map(({ message }) => inPlainWords(message, value));
}

export function validateGatewayApi(kind: string, version: string, object: Record<string, unknown>): Fault[] {
  const found = SPECS.find((entry) => entry.kind === kind && entry.versions.includes(version));
  if (!found) throw new Error(`There is no schema for ${kind} ${version}`);
  return applySchema(objectSchema({ spec: found.spec }, ['spec']), object, brokenRules);
}
