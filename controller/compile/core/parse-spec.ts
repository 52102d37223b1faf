import type { z } from 'zod';
import type { KindSchema } from '../../../crds/kind.ts';
import { CompileError } from './compile-error.ts';
import type { Stored } from './store.ts';

function fieldAt(path: readonly PropertyKey[]): string {
  const steps = path.map((step) => (typeof step === 'number' ? `[${step}]` : `.${String(step)}`));
  return `spec${steps.join('')}`;
}

/** Parses the spec of one of our own kinds. Even in a cluster it may not fit, as the CRD may be newer. */
export function parseSpec<Schema extends KindSchema>(
  kind: { schema(): Schema },
  object: Stored,
): z.output<Schema['spec']> {
  if (object.refusal !== undefined) throw new CompileError('Invalid', 'spec', object.refusal);
  const parsed = kind.schema().spec.safeParse(object.spec);
  if (parsed.success) return parsed.data as z.output<Schema['spec']>;
  const [issue] = parsed.error.issues;
  throw new CompileError('Invalid', fieldAt(issue?.path ?? []), issue?.message ?? 'does not fit its schema');
}
