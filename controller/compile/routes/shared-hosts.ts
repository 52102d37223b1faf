import type { Match, NamedMatch } from '../../../common/config/routes.ts';
import type { ObjectKey } from '../../objects.ts';
import type { Context } from '../core/contract.ts';
import { Index, joinKey, marks } from '../core/graph/collections.ts';
import type { Memo } from '../core/graph/graph.ts';
import { claimsOf, intersection, probesOf } from '../core/hostnames.ts';
import { present } from '../core/problems.ts';
import { kindOf } from '../core/store.ts';
import type { Attachment } from './parents.ts';
import type { CompiledRules } from './rules.ts';

/** Stands for the hosts of a route that has no hostname, on a listener that has none. It meets only itself. */
const UNNAMED = '-';

const IS_GRPC: NamedMatch = { name: 'content-type', type: 'RegularExpression', value: 'application/grpc.*' };

/** A route that lists no hostname takes its listener's. */
function hostnamesOf({ listener: { hostname }, hostnames }: Attachment): string[] {
  if (hostnames.length === 0) return [hostname ?? UNNAMED];
  return hostname === undefined
    ? hostnames
    : present(...hostnames.map((each) => intersection(hostname, each)));
}

function takesEveryPath({ rules }: CompiledRules): boolean {
  return rules.some(({ rule }) =>
    rule.matches.some(({ path }) => path.type === 'PathPrefix' && path.value === '/'),
  );
}

/** A service or a method is a path of its own, which a caller must not be able to leave by its content type. */
function forGrpcOnly(match: Match): Match {
  const { grpc, headers = [] } = match;
  if (grpc?.service || grpc?.method || headers.some(({ name }) => name === IS_GRPC.name)) return match;
  return { ...match, headers: [...headers, IS_GRPC] };
}

/**
 * Gives each route's rules. Where a GRPCRoute shares a host with an HTTPRoute, its matches for every
 * method take only gRPC calls: otherwise one of the two would get all of the other's requests.
 */
export function shareHosts(
  { graph, store }: Context,
  rulesOf: Memo<CompiledRules | undefined>,
  attachmentsOf: (route: ObjectKey) => Attachment[],
): Memo<CompiledRules | undefined> {
  const grpcListeners = new Index(graph, [store.all('GRPCRoute')], (key) =>
    marks(attachmentsOf(key).map(({ listener }) => listener.id)),
  );
  const httpClaims = new Index(graph, [store.all('HTTPRoute')], (key) =>
    marks(
      attachmentsOf(key)
        .filter(({ listener }) => grpcListeners.has(listener.id))
        .flatMap((attachment) =>
          hostnamesOf(attachment)
            // Longer paths already outrank such a match, if the hostnames rank alike.
            .filter((hostname) => hostname !== UNNAMED || takesEveryPath(rulesOf(key)!))
            .flatMap(claimsOf)
            .map((claim) => joinKey(attachment.listener.id, claim)),
        ),
    ),
  );
  const isShared = (attachment: Attachment): boolean =>
    hostnamesOf(attachment)
      .flatMap(probesOf)
      .some((probe) => httpClaims.has(joinKey(attachment.listener.id, probe)));

  return (key) => {
    const compiled = rulesOf(key);
    if (!compiled || kindOf(key) !== 'GRPCRoute' || !attachmentsOf(key).some(isShared)) return compiled;
    const rules = compiled.rules.map((each) => ({
      ...each,
      rule: { ...each.rule, matches: each.rule.matches.map(forGrpcOnly) },
    }));
    return { ...compiled, rules };
  };
}
