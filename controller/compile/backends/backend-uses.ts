import { createBackendPolicies } from '../../features/backend-policy/policies.ts';
import { emitBackendPolicyReports } from '../../features/backend-policy/status.ts';
import { createLocaliser } from '../../features/backend-policy/zones.ts';
import type { Context } from '../core/context.ts';
import { Index, joinKey, marks, splitKey } from '../core/graph/collections.ts';
import type { KeySet } from '../core/graph/graph.ts';
import type { Outputs } from '../core/outputs.ts';
import { present } from '../core/problems.ts';
import { type BackendUse, parseBackendId } from './backend-id.ts';
import { emitBackendTlsReports } from './backend-tls.ts';
import type { Backends } from './backends.ts';
import { emitEndpoints, indexSlices } from './endpoints.ts';

/** Gives each Gateway the backends that its routes use. `routeUses` has a key for each such pair. */
export function emitBackends(
  context: Context,
  outputs: Outputs,
  backends: Backends,
  routeUses: KeySet,
): void {
  const slicesByService = indexSlices(context);
  const policies = createBackendPolicies(context, backends);
  const localise = createLocaliser(context, slicesByService);

  // A request moves to a second backend only once, so that one's own second backends are not needed.
  const uses = new Index(context.graph, [routeUses], (use) => {
    const [gateway, id] = splitKey(use);
    const policy = policies.inForce(id);
    const ids = new Set(present(id, policy?.failover, policy?.fallbackBackend));
    return marks([...ids].map((each) => joinKey(gateway, each)));
  });

  outputs.resources([uses], (use) => {
    const [gateway, id] = splitKey(use);
    const resource = backends.resource(id);
    const policy = policies.inForce(id);
    if (!resource) return [];
    return [[gateway, policy ? { ...resource, policy: localise(policy, gateway) } : resource]];
  });

  emitEndpoints(context, outputs, uses, slicesByService);

  const usesByService = new Index<BackendUse>(context.graph, [uses], (use) => {
    const [gateway, id] = splitKey(use);
    return [[parseBackendId(id).service, { gateway, id }]];
  });
  emitBackendPolicyReports(context, outputs, policies, usesByService);
  emitBackendTlsReports(context, outputs, backends.tlsPolicies, (service) =>
    usesByService
      .values(service)
      .filter(({ id }) => parseBackendId(id).carrier === 'tcp')
      .map(({ gateway }) => gateway),
  );
}
