import type { Context } from '../context.ts';
import { Index, splitKey } from '../graph/collections.ts';
import type { KeySet } from '../graph/graph.ts';
import type { Outputs } from '../outputs.ts';
import { parseBackendId } from './backend-id.ts';
import { emitBackendTlsReports } from './backend-tls.ts';
import type { Backends } from './backends.ts';
import { emitEndpoints } from './endpoints.ts';

/** Gives each Gateway the backends that its routes use. `uses` has a key for each such pair. */
export function emitBackends(context: Context, outputs: Outputs, backends: Backends, uses: KeySet): void {
  outputs.resources([uses], (use) => {
    const [gateway, id] = splitKey(use);
    const resource = backends.resource(id);
    return resource ? [[gateway, resource]] : [];
  });

  emitEndpoints(context, outputs, uses);

  const gatewaysByService = new Index(context.graph, [uses], (use) => {
    const [gateway, id] = splitKey(use);
    const { service, carrier } = parseBackendId(id);
    return carrier === 'tcp' ? [[service, gateway] as const] : [];
  });
  emitBackendTlsReports(context, outputs, backends.tlsPolicies, (service) =>
    gatewaysByService.values(service),
  );
}
