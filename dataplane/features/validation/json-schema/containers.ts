import { hash } from 'node:crypto';
import type { SchemaId, SchemaNode } from '../../../../common/config/validation.ts';
import type { JsonObject, JsonValue } from '../../../http/bodies/json.ts';
import type { Evaluated, Evaluation } from './evaluation.ts';
import type { Schema } from './schemas.ts';

// V8 hashes a very long string by its length alone, which would make a Set of them quadratic.
const MAX_SET_KEY_LENGTH = 4096;

export function checkObject(
  run: Evaluation,
  schema: Schema,
  object: JsonObject,
  evaluated?: Evaluated,
): boolean {
  const { node, properties } = schema;
  let passed = checkPresence(run, node, object);
  if (node.dependentSchemas !== undefined) {
    run.spend(node.dependentSchemas.length);
    for (const [name, id] of node.dependentSchemas) {
      if (object.has(name)) passed = run.check(id, object, evaluated) && passed;
    }
  }
  const { patternProperties, additionalProperties, propertyNames } = node;
  if ((properties ?? patternProperties ?? additionalProperties ?? propertyNames) === undefined) return passed;
  for (const [key, member] of object) {
    if (!passed && !run.reporting) return false;
    run.spend(0.25);
    if (propertyNames !== undefined && !run.passes(propertyNames, key)) {
      passed = run.fail('is not an allowed name', key);
    }
    let covered = false;
    if (patternProperties !== undefined) {
      for (const [pattern, id] of patternProperties) {
        if (!run.matches(pattern, key)) continue;
        covered = true;
        passed = run.checkMember(id, key, member) && passed;
      }
    }
    const id: SchemaId | undefined = properties?.get(key) ?? (covered ? undefined : additionalProperties);
    if (id !== undefined) passed = run.checkMember(id, key, member) && passed;
    if (covered || id !== undefined) evaluated?.add(key);
  }
  return passed;
}

function checkPresence(run: Evaluation, node: SchemaNode, object: JsonObject): boolean {
  const { minProperties = 0, maxProperties = Infinity, required, dependentRequired } = node;
  if (object.size < minProperties) return run.fail(`must have at least ${minProperties} properties`);
  if (object.size > maxProperties) return run.fail(`must have at most ${maxProperties} properties`);
  let passed = required === undefined || hasAll(run, object, required, 'is required');
  for (const [name, others] of dependentRequired ?? []) {
    run.spend(1);
    if (object.has(name)) passed = hasAll(run, object, others, `is required with ${name}`) && passed;
  }
  return passed;
}

function hasAll(run: Evaluation, object: JsonObject, names: string[], message: string): boolean {
  let passed = true;
  for (const name of names) {
    run.spend(0.25);
    if (!object.has(name)) passed = run.fail(message, name);
    if (!passed && !run.reporting) break;
  }
  return passed;
}

export function checkArray(
  run: Evaluation,
  node: SchemaNode,
  list: JsonValue[],
  evaluated?: Evaluated,
): boolean {
  const { minItems = 0, maxItems = Infinity, prefixItems, items } = node;
  if (list.length < minItems) return run.fail(`must have at least ${minItems} items`);
  if (list.length > maxItems) return run.fail(`must have at most ${maxItems} items`);
  let passed = true;
  for (let index = 0; index < list.length; index++) {
    const id = prefixItems?.[index] ?? items;
    if (id === undefined) break;
    passed = run.checkMember(id, index, list[index]!) && passed;
    if (!passed && !run.reporting) return false;
    evaluated?.add(index);
  }
  if (node.contains !== undefined) passed = checkContains(run, node, list, evaluated) && passed;
  return (node.uniqueItems === undefined || checkUnique(run, list)) && passed;
}

function checkContains(run: Evaluation, node: SchemaNode, list: JsonValue[], evaluated?: Evaluated): boolean {
  const { contains, minContains = 1, maxContains = Infinity } = node;
  let count = 0;
  list.forEach((item, index) => {
    if (!run.passes(contains!, item)) return;
    count++;
    evaluated?.add(index);
  });
  if (count < minContains) return run.fail(`must have at least ${minContains} matching items`);
  return count <= maxContains || run.fail(`must have at most ${maxContains} matching items`);
}

function checkUnique(run: Evaluation, list: JsonValue[]): boolean {
  const seen = new Set<string>();
  return list.every((item, index) => {
    const text = run.canonical(item);
    seen.add(text.length > MAX_SET_KEY_LENGTH ? `#${hash('sha256', text)}` : text);
    return seen.size > index || run.fail('repeats an earlier item', index);
  });
}

export function checkUnevaluated(
  run: Evaluation,
  node: SchemaNode,
  value: JsonValue,
  evaluated: Evaluated,
): boolean {
  if (!(value instanceof Map) && !Array.isArray(value)) return true;
  const id = value instanceof Map ? node.unevaluatedProperties : node.unevaluatedItems;
  if (id === undefined) return true;
  let passed = true;
  for (const [key, member] of value.entries()) {
    if (!evaluated.has(key)) passed = run.checkMember(id, key, member) && passed;
    if (!passed && !run.reporting) return false;
    evaluated.add(key);
  }
  return passed;
}
