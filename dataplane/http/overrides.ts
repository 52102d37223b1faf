import type { ConditionalOverride } from '../../common/config/routes.ts';
import type { MatchedRule } from './exchange.ts';

/** A rule, with how its policies give way to each other. */
export interface GuardedRule extends MatchedRule {
  readonly concessions?: readonly ConditionalOverride[] | undefined;
}

/** The more specific of `peers` to which a Default policy gives way, each only where its `when` is true. */
export function displacersOf<Policy extends { readonly id: string }>(
  { id }: Policy,
  peers: readonly Policy[],
  { concessions }: GuardedRule,
): Policy[] {
  const ids = concessions?.find(({ policy }) => policy === id)?.to ?? [];
  return peers.filter((peer) => ids.includes(peer.id));
}
