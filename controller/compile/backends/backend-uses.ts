import type { BackendResource } from '../../../common/config/resources.ts';
import type { Context } from '../core/contract.ts';
import { Index, joinKey, marks, splitKey } from '../core/graph/collections.ts';
import type { KeySet } from '../core/graph/graph.ts';
import type { Outputs } from '../core/outputs.ts';
import { type BackendUse, parseBackendId } from './backend-id.ts';
import { emitBackendTlsReports } from './backend-tls.ts';
import type { Backends } from './backends.ts';
import { emitEndpoints } from './endpoints.ts';

export interface BackendEditor {
  /** The backends that a request for this one may move to. */
  standbys(id: string): string[];
  edit(backend: BackendResource, gateway: string): BackendResource;
}

/** Gives each Gateway the backends that its routes and listeners use. `named` has a key for each such pair, and its sets share none. Gives each Service's uses. */
export function emitBackends(
  context: Context,
  outputs: Outputs,
  backends: Backends,
  named: readonly KeySet[],
  editors: readonly BackendEditor[],
): Index<BackendUse> {
  // A request moves to a second backend only once, so that one's own second backends are not needed.
  const uses = new Index(context.graph, named, (use) => {
    const [gateway, id] = splitKey(use);
    const ids = new Set([id, ...editors.flatMap((editor) => editor.standbys(id))]);
    return marks([...ids].map((each) => joinKey(gateway, each)));
  });

  const edited = (use: string): BackendResource | undefined => {
    const [gateway, id] = splitKey(use);
    const resource = backends.resource(id);
    return resource && editors.reduce((each, editor) => editor.edit(each, gateway), resource);
  };
  outputs.resources([uses], (use) => {
    const resource = edited(use);
    return resource ? [[splitKey(use)[0], resource]] : [];
  });

  emitEndpoints(
    context,
    outputs,
    uses,
    backends.slicesByService,
    (use) => edited(use)?.viaService !== undefined,
  );

  const usesByService = new Index<BackendUse>(context.graph, [uses], (use) => {
    const [gateway, id] = splitKey(use);
    return [[parseBackendId(id).service, { gateway, id }]];
  });
  emitBackendTlsReports(context, outputs, backends.tlsPolicies, (service) =>
    usesByService
      .values(service)
      .filter(({ id }) => parseBackendId(id).carrier === 'tcp')
      .map(({ gateway }) => gateway),
  );
  return usesByService;
}
