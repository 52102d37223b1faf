import { backendPolicy } from '../../../crds/backend-policy/kind.ts';
import type { FallbackTls } from '../../compile/backends/backends.ts';
import { createServiceWinner } from '../../compile/backends/service-target.ts';
import type { Context } from '../../compile/core/contract.ts';
import { compileEach } from '../../compile/core/parse-spec.ts';
import { Selection } from '../../compile/core/selection.ts';
import { fieldsOf } from '../../compile/core/target-refs.ts';

/**
 * Chosen apart from a policy's other sections, and among invalid policies too. To pass over this one would
 * send requests in the clear.
 */
export function createInsecureTls(context: Context): FallbackTls {
  const { graph, store } = context;
  const policies = store.all(backendPolicy.kind);
  const asks = (key: string): boolean =>
    Object.keys(fieldsOf(policies.get(key)?.spec)).some((field) => field.toLowerCase() === 'insecuretls');
  const winner = createServiceWinner(
    graph,
    policies,
    asks,
    new Selection(graph, store, [policies], ['Service']),
  );
  const compiled = compileEach(context, backendPolicy, ({ insecureTLS }) => ({
    ...insecureTLS,
    unverified: true as const,
  }));
  return (service, portName) => {
    const policy = winner(service, portName) ?? winner(service);
    return policy === undefined ? undefined : { policy, tls: compiled(policy)?.value };
  };
}
