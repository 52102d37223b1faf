import type { Backend } from './backend.ts';
import type { Endpoint } from './endpoint.ts';

function pickFor(backend: Backend, client: string): Endpoint | undefined {
  const { policy } = backend;
  return policy === undefined
    ? backend.pick()
    : policy.balancer.pick(undefined, policy.connectionKey(client, ''));
}

/** Where a new UDP session goes. */
export function datagramTarget(
  backend: Backend,
  client: string,
): { backend: string; endpoint: Endpoint } | undefined {
  const own = pickFor(backend, client);
  if (own !== undefined) return { backend: backend.id, endpoint: own };
  const standby = backend.policy?.divert(false);
  const endpoint = standby && pickFor(standby, client);
  return endpoint && { backend: standby.id, endpoint };
}
