import { composition } from '../../../crds/composition/kind.ts';
import type { CompositionConfig } from '../../../common/config/composition.ts';
import type { Referrer } from '../../compile/core/access.ts';
import type { BackendRef } from '../../compile/core/api/routes.ts';
import type { Backends } from '../../compile/backends/backends.ts';
import { CompileError } from '../../compile/core/compile-error.ts';
import type { Context } from '../../compile/core/context.ts';
import type { Problem } from '../../compile/core/contract.ts';
import type { Memo } from '../../compile/core/graph/graph.ts';
import type { Outputs } from '../../compile/core/outputs.ts';
import { parseSpec } from '../../compile/core/parse-spec.ts';
import { noting, readyReport } from '../../compile/core/problems.ts';
import { describe } from '../../compile/core/store.ts';
import { compileComposition } from './composition.ts';

export interface Compositions {
  compiled: Memo<{ config: CompositionConfig | undefined; problems: Problem[] } | undefined>;
  /** What a route's backendRef names. Throws when the reference is invalid. */
  resolve(route: Referrer, ref: BackendRef, field: string): CompositionConfig;
}

export function createCompositions({ graph, store, access }: Context, backends: Backends): Compositions {
  const compiled = graph.memo((key) => {
    const object = store.all('Composition').get(key);
    if (!object) return undefined;
    const problems: Problem[] = [];
    // A backend that does not resolve fails only its own call, which may be optional.
    const resolveCall = (ref: BackendRef, field: string): string | undefined =>
      noting(problems, field, () => backends.resolve(object, ref, field, 'tcp'));
    const config = noting(problems, 'spec', () =>
      compileComposition(key, parseSpec(composition, object), resolveCall),
    );
    return { config, problems };
  });

  function resolve(route: Referrer, ref: BackendRef, field: string): CompositionConfig {
    if (route.kind !== 'HTTPRoute') {
      throw new CompileError(
        'InvalidKind',
        field,
        'only an HTTPRoute can name a Composition; name a Service',
      );
    }
    const key = access.reach(route, 'Composition', ref, field);
    const found = compiled(key);
    if (found?.config) return found.config;
    const fault = found ? 'is not valid; see its status' : 'does not exist; create it or correct the name';
    throw new CompileError('BackendNotFound', field, `${describe(key)} ${fault}`);
  }

  return { compiled, resolve };
}

export function emitCompositionReports(
  { store }: Context,
  outputs: Outputs,
  { compiled }: Compositions,
): void {
  const all = store.all('Composition');
  outputs.reports([all], (key) => {
    const object = all.get(key);
    return object && readyReport(object.generation, compiled(key)!.problems, 'Its calls are valid');
  });
}
