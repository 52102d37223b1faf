import type { PostWebhook } from '../controller/features/canary/release/webhooks.ts';
import { Outbound } from '../common/ops/outbound.ts';

const TIMEOUT_MS = 15_000;

/** Webhooks leave as the gateway's other calls do: with a deadline, no redirects, and the address guard. */
export function webhookPoster(inCluster: boolean): PostWebhook {
  let outbound: Promise<Outbound> | undefined;
  return async (url, headers, body) => {
    outbound ??= Outbound.create({ inCluster, timeoutMs: TIMEOUT_MS });
    return (await (await outbound).call(url, { method: 'POST', headers, body })).status;
  };
}
