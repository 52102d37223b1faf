import type { PostWebhook } from '../controller/features/canary/release/webhooks.ts';
import { Outbound } from '../common/ops/outbound.ts';

const TIMEOUT_MS = 15_000;

/** Webhooks leave as the gateway's other calls do: with a deadline, no redirects, and the address guard. */
export function webhookPoster(inCluster: boolean): PostWebhook {
  // One for each class's proxy, until its settings are compiled anew.
  const direct = {};
  const clients = new WeakMap<object, Promise<Outbound>>();
  return async (url, headers, body, egressProxy) => {
    const network = { egressProxy };
    const client =
      clients.get(egressProxy ?? direct) ??
      Outbound.create({ inCluster, timeoutMs: TIMEOUT_MS, network: () => network });
    clients.set(egressProxy ?? direct, client);
    return (await (await client).call(url, { method: 'POST', headers, body })).status;
  };
}
