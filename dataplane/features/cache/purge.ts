import {
  type Invalidations,
  parsePurge,
  type Purge,
  type PurgeResult,
} from '../../../common/config/cache.ts';
import {
  AdminError,
  type AdminRoute,
  COUNT,
  listOf,
  objectOf,
  TEXT,
} from '../../../common/ops/admin/route.ts';
import { type AdminView, BY_GATEWAY, gather } from '../../http/admin-view.ts';
import type { Topic } from '../../http/messaging.ts';

export const INVALIDATIONS: Topic<{ batches: Invalidations[] }> = { name: 'invalidations' };
export const PURGE: Topic<Purge, Promise<PurgeResult>> = { name: 'purge' };

/** Purges on every proxy of the Gateway. One with no CachePolicy gives no result. */
export async function purgeCache(proxy: AdminView, gateway: string, purge: Purge): Promise<PurgeResult[]> {
  const results = await proxy.ask(gateway, PURGE, purge);
  if (results.length === 0) return [];
  const removed = results.reduce((total, result) => total + result.removed, 0);
  const { fleet } = results.find((result) => result.fleet === 'sent') ?? results[0]!;
  return [{ gateway, removed, fleet }];
}

function purgeOf(body: unknown): Purge {
  try {
    return parsePurge(body);
  } catch (error) {
    throw new AdminError(400, 'invalid_purge', (error as Error).message);
  }
}

export function purgeRoute(proxy: AdminView): AdminRoute {
  const purged = objectOf({ gateway: TEXT, removed: COUNT, fleet: { enum: ['sent', 'queued', 'none'] } });
  return {
    ...BY_GATEWAY,
    method: 'POST',
    path: '/cache/purge',
    summary: 'Removes cached replies from every pod of the Gateway',
    body: objectOf({}, { paths: listOf(TEXT), host: TEXT, tags: listOf(TEXT), all: { const: true } }),
    reply: objectOf({ results: listOf(purged) }),
    async handle({ query, body }) {
      const purge = purgeOf(body);
      return { results: await gather(proxy, query, (gateway) => purgeCache(proxy, gateway, purge)) };
    },
  };
}
