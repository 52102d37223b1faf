import type { ObjectKey } from '../../objects.ts';
import { HTTP_ROUTE_KINDS } from '../core/api/routes.ts';
import type { Context } from '../core/contract.ts';
import { Index, joinKey, marks } from '../core/graph/collections.ts';
import { claimsOf, intersection, probesOf } from '../core/hostnames.ts';
import { present } from '../core/problems.ts';
import { bySeniority, kindOf } from '../core/store.ts';
import type { Attachment } from './parents.ts';

interface Contender {
  key: ObjectKey;
  seniority: string;
  hostnames: string[];
}

function rivalKind(key: ObjectKey): string {
  return kindOf(key) === 'HTTPRoute' ? 'GRPCRoute' : 'HTTPRoute';
}

/** A route that lists no hostname takes its listener's. With neither, it claims no name. */
function claimedHostnames({ listener: { hostname }, hostnames }: Attachment): string[] {
  if (hostname === undefined) return hostnames;
  return hostnames.length > 0
    ? present(...hostnames.map((each) => intersection(hostname, each)))
    : [hostname];
}

/** Oldest first, so that a route that has itself lost keeps no other out. */
function losersAmong(contenders: Contender[]): Set<ObjectKey> {
  const held = new Set<string>();
  const losers = new Set<ObjectKey>();
  for (const { key, hostnames } of contenders.sort(bySeniority)) {
    if (hostnames.flatMap(probesOf).some((probe) => held.has(joinKey(rivalKind(key), probe))))
      losers.add(key);
    else for (const claim of hostnames.flatMap(claimsOf)) held.add(joinKey(kindOf(key), claim));
  }
  return losers;
}

/**
 * An HTTPRoute and a GRPCRoute cannot share a hostname on a listener. Tells whether a route loses one.
 * Indexes narrow the contest to the routes that really have a rival, which is usually none of them.
 */
export function createHostnameConflicts(
  { graph, store }: Context,
  attachmentsOf: (route: ObjectKey) => Attachment[],
): (route: ObjectKey, listener: string) => boolean {
  const routes = HTTP_ROUTE_KINDS.map((kind) => store.all(kind));

  const kinds = new Index(graph, routes, (key) =>
    marks(attachmentsOf(key).map(({ listener }) => joinKey(listener.id, kindOf(key)))),
  );
  const hasRivalKind = (key: ObjectKey, listener: string): boolean =>
    kinds.has(joinKey(listener, rivalKind(key)));
  const onMixedListeners = (key: ObjectKey): Attachment[] =>
    attachmentsOf(key).filter(({ listener }) => hasRivalKind(key, listener.id));
  const mixed = new Index(graph, routes, (key) => marks(onMixedListeners(key).length > 0 ? [key] : []));

  const claims = new Index(graph, [mixed], (key) =>
    marks(
      onMixedListeners(key).flatMap((attachment) =>
        claimedHostnames(attachment)
          .flatMap(claimsOf)
          .map((claim) => joinKey(attachment.listener.id, kindOf(key), claim)),
      ),
    ),
  );

  const contenders = new Index<Contender>(graph, [mixed], (key) =>
    onMixedListeners(key).flatMap((attachment) => {
      const { id } = attachment.listener;
      const hostnames = claimedHostnames(attachment);
      const contested = hostnames
        .flatMap(probesOf)
        .some((probe) => claims.has(joinKey(id, rivalKind(key), probe)));
      return contested ? [[id, { key, hostnames, seniority: store.get(key)?.seniority ?? '' }] as const] : [];
    }),
  );

  const losses = new Index(graph, [contenders], (listener) =>
    marks([...losersAmong(contenders.values(listener))].map((key) => joinKey(key, listener))),
  );
  return (route, listener) => hasRivalKind(route, listener) && losses.has(joinKey(route, listener));
}
