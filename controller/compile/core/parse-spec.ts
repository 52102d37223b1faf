import type { z } from 'zod';
import type { KindSchema } from '../../../crds/kind.ts';
import { type Attempt, attempt, invalid } from './problems.ts';
import type { Context } from './contract.ts';
import type { Memo } from './graph/graph.ts';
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
  if (object.refusal !== undefined) throw invalid('spec', object.refusal);
  const parsed = kind.schema().spec.safeParse(object.spec);
  if (parsed.success) return parsed.data as z.output<Schema['spec']>;
  const [issue] = parsed.error.issues;
  throw invalid(fieldAt(issue?.path ?? []), issue?.message ?? 'does not fit its schema');
}

/** Compiles each object of one of our kinds, by its key. */
export function compileEach<Schema extends KindSchema, Value>(
  { graph, store }: Context,
  kind: { schema(): Schema },
  compile: (spec: z.output<Schema['spec']>, object: Stored) => Value,
): Memo<Attempt<Value> | undefined> {
  return graph.memo((key) => {
    const object = store.get(key);
    return object && attempt(() => compile(parseSpec(kind, object), object));
  });
}
