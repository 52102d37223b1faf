import { type Schema, toSchema } from '../../../../crds/schema.ts';
import { KINDS } from '../../../kinds.ts';
import { type Fault, type FieldPath, formatPath } from '../problem.ts';
import { objectSchema } from './metadata.ts';
import { UNEXPANDED } from './patterns.ts';
import { applySchema } from './structure.ts';

const schemas = new Map<string, Schema>();

/** The CRD's schema judges the shape, as for every other kind. Zod adds the rules between fields. */
export function validateSluice(kind: string, object: Record<string, unknown>): Fault[] {
  const definition = KINDS.find((each) => each.kind === kind)?.schema();
  if (!definition) throw new Error(`There is no schema for ${kind}`);
  const schema = schemas.get(kind) ?? objectSchema({ spec: toSchema(definition.spec) }, ['spec']);
  schemas.set(kind, schema);

  const faults = applySchema(schema, object);
  const issues = (definition.spec.safeParse(object.spec).error?.issues ?? []).map((issue) => ({
    path: ['spec', ...issue.path] as FieldPath,
    message: issue.message,
    isFormat: issue.code === 'invalid_format' && !issue.message.startsWith('Invalid'),
  }));
  if (faults.length === 0) return issues.map(({ path, message }) => ({ path, message }));

  // Only zod has the words that explain a pattern.
  const hints = new Map(
    issues.filter((issue) => issue.isFormat).map((issue) => [formatPath(issue.path), issue]),
  );
  return faults.map((fault) => ({
    ...fault,
    message:
      fault.message === UNEXPANDED
        ? UNEXPANDED
        : (hints.get(formatPath(fault.path))?.message ?? fault.message),
  }));
}
