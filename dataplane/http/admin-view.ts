import { AdminError, type AdminRoute } from '../../common/ops/admin/route.ts';
import type { Topic } from './messaging.ts';

/** A proxy as a feature's admin routes see it. */
export interface AdminView {
  gatewayNames(): string[];
  /** Gives the answer of each listener, on each worker. */
  ask<Message, Answer>(
    gateway: string,
    topic: Topic<Message, Answer>,
    message: Message,
  ): Promise<Awaited<Answer>[]>;
}

export const BY_GATEWAY: Pick<AdminRoute, 'query' | 'errors'> = {
  query: { gateway: 'Only this Gateway, as namespace/name.' },
  errors: { 404: 'This process serves no such Gateway.' },
};

/** The items of the Gateway that the query names, or else of all. */
export async function gather<Item>(
  proxy: AdminView,
  query: URLSearchParams,
  itemsOf: (gateway: string) => Promise<Item[]>,
): Promise<Item[]> {
  const names = proxy.gatewayNames();
  const name = query.get('gateway');
  if (name === null) return (await Promise.all(names.map(itemsOf))).flat();
  if (names.includes(name)) return itemsOf(name);
  const served = names.join(', ') || 'none';
  throw new AdminError(404, 'gateway_not_found', `No Gateway "${name}" is served here. Served: ${served}.`);
}
