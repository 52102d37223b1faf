import { gatherNeeds, requiring } from '../../../common/cel/needs.ts';
import type { Resource } from '../../../common/config/resources.ts';
import type { KindInfo } from '../../../crds/kind.ts';
import { GROUP } from '../../../crds/names.ts';
import type { Backends } from '../backends/backends.ts';
import type { Referrer } from '../core/access.ts';
import type { BackendRef } from '../core/api/routes.ts';
import { CompileError, noting, readyReport } from '../core/problems.ts';
import type { CompilerOptions, Context, Problem, References } from '../core/contract.ts';
import { splitKey } from '../core/graph/collections.ts';
import type { KeySet, Memo } from '../core/graph/graph.ts';
import type { Outputs } from '../core/outputs.ts';
import { parseSpec } from '../core/parse-spec.ts';
import { referencesIn } from '../core/references.ts';
import { describe } from '../core/store.ts';

export interface DestinationScope {
  id: string;
  references: References;
  options: CompilerOptions;
  /** Gives the id of a Service's port. One that does not resolve is reported, and fails only what uses it. */
  backend(ref: BackendRef, field: string): string | undefined;
}

export interface DestinationCompiler<Spec> {
  /** The message of its Ready condition. */
  whenReady: string;
  /** Gives the config for the proxies, or throws. */
  compile(spec: Spec, scope: DestinationScope): unknown;
}

/** A kind that a rule's backendRef can name in place of a Service. */
export interface DestinationKind {
  kind: Extract<KindInfo, { role: 'destination' }>;
  destination: DestinationCompiler<unknown>;
}

export interface Destinations {
  backendsOf: Memo<string[]>;
  /** What its expressions need of a proxy. */
  needsOf: Memo<string[]>;
  isNamedBy(ref: BackendRef): boolean;
  /** The id of the destination that a backendRef names. Throws when the reference is invalid. */
  resolve(route: Referrer, ref: BackendRef, field: string): string;
  /** `uses` has a key for each Gateway and destination that one of its routes names. */
  emit(outputs: Outputs, uses: KeySet): void;
}

export function createDestinations(
  { graph, store, access, options }: Context,
  backends: Backends,
  kinds: readonly DestinationKind[],
): Destinations {
  const byName = new Map(kinds.map((each) => [each.kind.kind, each]));
  const compiled = graph.memo((id) => {
    const object = store.get(id);
    if (!object) return undefined;
    const { kind, destination } = byName.get(object.kind)!;
    const problems: Problem[] = [];
    const used = new Set<string>();
    const backend: DestinationScope['backend'] = (ref, field) => {
      const found = noting(problems, field, () => backends.resolve(object, ref, field, 'tcp'));
      if (found !== undefined) used.add(found);
      return found;
    };
    const resource = noting(problems, 'spec', (): Extract<Resource, { type: 'destination' }> => {
      const references = referencesIn(store, object.namespace);
      const { value: config, needs } = gatherNeeds(() =>
        destination.compile(parseSpec(kind, object), { id, references, options, backend }),
      );
      return { type: 'destination', id, kind: object.kind, config, backends: [...used], ...requiring(needs) };
    });
    return { resource, problems };
  });

  // Routes read only these three, so that an edit of a destination recompiles none of them.
  const backendsOf = graph.memo((id) => compiled(id)?.resource?.backends ?? []);
  const needsOf = graph.memo((id) => compiled(id)?.resource?.requires ?? []);
  const faultOf = graph.memo((id) => {
    const found = compiled(id);
    if (!found) return 'does not exist; create it or correct the name';
    return found.resource ? undefined : 'is not valid; see its status';
  });

  return {
    backendsOf,
    needsOf,
    isNamedBy: (ref) => ref.group === GROUP && byName.has(ref.kind ?? ''),
    resolve(route, ref, field) {
      const { kind, routeKinds } = byName.get(ref.kind!)!.kind;
      if (!routeKinds.some((each) => each === route.kind)) {
        const message = `only an ${routeKinds.join(' or ')} can name a ${kind}; name a Service`;
        throw new CompileError('InvalidKind', field, message);
      }
      const id = access.reach(route, kind, ref, field);
      const fault = faultOf(id);
      if (fault === undefined) return id;
      throw new CompileError('BackendNotFound', field, `${describe(id)} ${fault}`);
    },
    emit(outputs, uses) {
      outputs.resources([uses], (use) => {
        const [gateway, id] = splitKey(use);
        const resource = compiled(id)?.resource;
        return resource ? [[gateway, resource]] : [];
      });
      const all = kinds.map(({ kind }) => store.all(kind.kind));
      outputs.reports(all, (id) => {
        const object = store.get(id);
        if (!object) return undefined;
        const { whenReady } = byName.get(object.kind)!.destination;
        return readyReport(object.generation, compiled(id)!.problems, whenReady);
      });
    },
  };
}
