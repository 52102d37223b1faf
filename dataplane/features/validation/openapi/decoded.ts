import type { SchemaId } from '../../../../common/config/validation.ts';
import type { JsonValue } from '../../../http/bodies/json.ts';
import type { FieldPath } from '../faults.ts';
import type { Evaluation } from '../json-schema/evaluation.ts';
import { Decoder } from './styles.ts';

const TYPED = new Decoder(false);
const TEXTUAL = new Decoder(true);

/** Validates a value that came as text, in whichever reading passes. False if the value is absent. */
export function validateDecoded(
  run: Evaluation,
  schema: SchemaId | undefined,
  path: FieldPath,
  decode: (decoder: Decoder) => JsonValue | undefined,
): boolean {
  const value = decode(TYPED);
  if (value === undefined) return false;
  if (schema === undefined || run.validate(schema, value, path, true)) return true;
  if (!run.validate(schema, decode(TEXTUAL)!, path, true)) run.validate(schema, value, path);
  return true;
}
