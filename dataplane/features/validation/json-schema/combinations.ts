import type { SchemaId, SchemaNode } from '../../../../common/config/validation.ts';
import type { JsonValue } from '../../../http/bodies/json.ts';
import type { Evaluated, Evaluation } from './evaluation.ts';
import { hasType } from './values.ts';

/** The keywords that apply other schemas to the same value. */
export function checkCombinations(
  run: Evaluation,
  { allOf, anyOf, oneOf, not, condition }: SchemaNode,
  value: JsonValue,
  evaluated: Evaluated | undefined,
): boolean {
  let passed = true;
  for (const id of allOf ?? []) {
    passed = run.check(id, value, evaluated) && passed;
    if (!passed && !run.reporting) return false;
  }
  if (anyOf !== undefined && countPassing(run, anyOf, value, evaluated, evaluated ? Infinity : 1) === 0) {
    passed = explainMismatch(run, anyOf, value);
  }
  if (oneOf !== undefined) {
    const count = countPassing(run, oneOf, value, evaluated, 2);
    if (count === 0) passed = explainMismatch(run, oneOf, value);
    if (count > 1) passed = run.fail('matches more than one of its alternatives');
  }
  if (not !== undefined && run.passes(not, value)) passed = run.fail('has a form that is not allowed');
  if (condition !== undefined) {
    const id = run.passes(condition.test, value, evaluated) ? condition.passed : condition.failed;
    if (id !== undefined) passed = run.check(id, value, evaluated) && passed;
  }
  return passed;
}

function countPassing(
  run: Evaluation,
  ids: SchemaId[],
  value: JsonValue,
  evaluated: Evaluated | undefined,
  enough: number,
): number {
  let count = 0;
  for (const id of ids) if (run.passes(id, value, evaluated) && ++count >= enough) break;
  return count;
}

/** Where only one alternative can have been meant, its own faults say more than a summary would. */
function explainMismatch(run: Evaluation, ids: SchemaId[], value: JsonValue): false {
  if (!run.reporting) return false;
  const meant = ids.filter((id) => couldBeMeant(run, id, value));
  if (meant.length !== 1) return run.fail('matches none of its alternatives');
  run.check(meant[0]!, value);
  return false;
}

/** By its type, and by the properties that have one fixed value, as a discriminator does. */
function couldBeMeant(run: Evaluation, id: SchemaId, value: JsonValue): boolean {
  const { types, properties = [], allOf = [] } = run.schemas.get(id).node;
  run.spend(1 + properties.length);
  if (types?.some((type) => hasType(value, type)) === false) return false;
  for (const [name, inner] of properties) {
    const member = value instanceof Map ? value.get(name) : undefined;
    const isTag = run.schemas.get(inner).choices?.size === 1;
    if (isTag && member !== undefined && !run.passes(inner, member)) return false;
  }
  return allOf.every((inner) => couldBeMeant(run, inner, value));
}
