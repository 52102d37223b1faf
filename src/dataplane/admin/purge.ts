import { parsePurge, type Purge, type PurgeResult } from '../../protocol/cache.ts';
import { BY_GATEWAY, chosen, type Gateways } from './proxy-routes.ts';
import { AdminError, type AdminRoute, COUNT, listOf, objectOf, TEXT } from './route.ts';

function purgeOf(body: unknown): Purge {
  try {
    return parsePurge(body);
  } catch (error) {
    throw new AdminError(400, 'invalid_purge', (error as Error).message);
  }
}

export function purgeRoute(
  gateways: Gateways,
  purge: (what: Purge, gateway: string) => Promise<PurgeResult[]>,
): AdminRoute {
  const result = objectOf({ gateway: TEXT, removed: COUNT, fleet: { enum: ['sent', 'queued', 'none'] } });
  return {
    ...BY_GATEWAY,
    method: 'POST',
    path: '/cache/purge',
    summary: 'Removes cached replies from every pod of the Gateway',
    body: objectOf({}, { paths: listOf(TEXT), host: TEXT, tags: listOf(TEXT), all: { const: true } }),
    reply: objectOf({ results: listOf(result) }),
    async handle({ query, body }) {
      const what = purgeOf(body);
      const results = await Promise.all(chosen(gateways, query).map(([gateway]) => purge(what, gateway)));
      return { results: results.flat() };
    },
  };
}
