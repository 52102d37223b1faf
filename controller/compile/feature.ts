import type { z } from 'zod';
import type { KindInfo, KindSchema } from '../../crds/kind.ts';
import type { ObjectChange } from '../objects.ts';
import type { Policies } from './attachment/policies.ts';
import type { PolicyCompiler, PolicyKind } from './attachment/policy-kinds.ts';
import type { EditRule } from './attachment/route-resources.ts';
import type { BackendUse } from './backends/backend-id.ts';
import type { BackendEditor } from './backends/backend-uses.ts';
import type { Backends, FallbackTls } from './backends/backends.ts';
import type { CompilerOptions, Context, Progress, References } from './core/contract.ts';
import type { Index, Input } from './core/graph/collections.ts';
import type { Outputs } from './core/outputs.ts';
import { parseSpec } from './core/parse-spec.ts';
import type { Stored } from './core/store.ts';
import type { Gateways } from './gateways/gateways.ts';
import type { DestinationCompiler, DestinationKind } from './routes/destinations.ts';
import type { Routes } from './routes/routes.ts';

/** What a kind adds to the compiler's graph. */
export interface Stages {
  editRule?: EditRule;
  backendEditor?: BackendEditor;
  /** For a kind with plans. `apply` is given each of its objects whole, status and all. */
  progress?: { apply(change: ObjectChange): void; decided: Input<Progress> };
  /** Declares its resources and reports, after every stage of the core. */
  emit(
    outputs: Outputs,
    compiled: {
      routes: Routes;
      gatewaysByPolicy: Index<string>;
      usesByService: Index<BackendUse>;
      settings: Gateways['settings'];
    },
  ): void;
}

/** One kind of ours, and how it compiles. A policy on routes needs no stages: attachment does all for it. */
export type Feature =
  | PolicyKind
  | {
      kind: Exclude<KindInfo, { attachesTo: 'routes' }>;
      /** For the admission webhook. Throws what is wrong, short of looking up targets and backends. */
      validate(object: Stored, references: References, options: CompilerOptions): unknown;
      /** Declared before the backends are compiled. */
      fallbackTls?(context: Context): FallbackTls;
      /** Declared before the routes are compiled. */
      stages?(
        context: Context,
        earlier: { backends: Backends; policies: Policies; settings: Gateways['settings'] },
      ): Stages;
    };

/** Checks a destination's compiler against its schema. The core does all else for it. */
export function destination<Schema extends KindSchema>(
  kind: Extract<KindInfo<Schema>, { role: 'destination' }>,
  compiler: DestinationCompiler<z.output<Schema['spec']>>,
): Feature & DestinationKind {
  return {
    kind,
    destination: compiler,
    validate: (object, references, options) =>
      compiler.compile(parseSpec(kind, object), {
        id: object.key,
        references,
        options,
        backend: () => undefined,
      }),
  };
}

/** Checks a policy's compiler against its schema. */
export function routePolicy<Schema extends KindSchema, Config>(
  kind: Extract<KindInfo<Schema>, { attachesTo: 'routes' }>,
  policy: PolicyCompiler<z.output<Schema['spec']>, Config>,
): PolicyKind {
  return { kind, policy };
}
