import type { ListenerResource, PolicyResource, Resource } from '../../common/config/resources.ts';
import { destinationsOf, type HttpRouteResource } from '../../common/config/routes.ts';
import { guardsOf } from '../compile/attachment/policy-kinds.ts';
import { isRemoval } from '../../common/removals.ts';
import { kindOf } from '../compile/core/store.ts';
import { canGuard, ROUTE_POLICIES } from '../kinds.ts';
import type { ObjectKey } from '../objects.ts';
import {
  covers,
  folderOf,
  foldersAbove,
  hostCovers,
  hostsAbove,
  type Requests,
  requestsOf,
} from './requests.ts';

/** One match of one rule, on one listener and hostname. */
export interface Claim extends Requests {
  /** Equal for claims on the same requests. */
  signature: string;
  listenerHost: string;
  routeHost: string;
  route: ObjectKey;
  rule: number;
  seniority: string;
  policies: readonly ObjectKey[];
  /** Those of `policies` that refuse or hide something. */
  guards: readonly ObjectKey[];
  /** Those of `policies` that did not compile. */
  broken: readonly ObjectKey[];
  backends: readonly string[];
  /** Not so for a redirect. A broken rule counts, as it will once it is mended. */
  forwards: boolean;
}

export interface Routing {
  claims: Claim[];
  /** Each listener's entrance and hostname. One with no route still keeps its requests from the others. */
  listeners: Set<string>;
}

function isGuard(resource: PolicyResource): boolean {
  if (!canGuard(resource.id)) return false;
  const { policy } = ROUTE_POLICIES.get(kindOf(resource.id))!;
  return !('config' in resource) || guardsOf(policy, resource.config).length > 0;
}

function* claimsOf(
  route: HttpRouteResource,
  listeners: ReadonlyMap<string, ListenerResource>,
  guards: ReadonlySet<ObjectKey>,
  broken: ReadonlySet<ObjectKey>,
  backendsBehind: ReadonlyMap<string, string[]>,
): Generator<Claim> {
  for (const { listener, hostnames, policies: byRule } of route.attachments) {
    const { port, hostname: listenerHost = '' } = listeners.get(listener) ?? {};
    for (const [index, rule] of route.rules.entries()) {
      const policies = (byRule[index] ?? []).filter((id) => !isRemoval(id));
      const backends = [
        ...[...rule.backends, rule.canary].flatMap((each) => each?.backend ?? []),
        ...destinationsOf(rule).flatMap((id) => backendsBehind.get(id) ?? []),
      ];
      const shared = {
        listenerHost,
        route: route.id,
        rule: index,
        seniority: route.seniority,
        policies,
        guards: policies.filter((id) => guards.has(id)),
        broken: policies.filter((id) => broken.has(id)),
        backends,
        forwards: rule.backends.length > 0 || rule.broken !== undefined,
      };
      for (const routeHost of hostnames.length > 0 ? hostnames : ['']) {
        const host = hostCovers(listenerHost, routeHost) ? routeHost : listenerHost;
        for (const match of rule.matches) {
          const requests = requestsOf(String(port), host, match);
          yield { ...requests, ...shared, routeHost, signature: JSON.stringify(requests) };
        }
      }
    }
  }
}

/** Takes the configs of Gateways that share their ports. Names play no part, so that a rename shows. */
export function routingOf(configs: Iterable<Iterable<Resource>>): Routing {
  const routing: Routing = { claims: [], listeners: new Set() };
  for (const config of configs) {
    const listeners = new Map<string, ListenerResource>();
    const [guards, broken] = [new Set<ObjectKey>(), new Set<ObjectKey>()];
    const routes: HttpRouteResource[] = [];
    const backendsBehind = new Map<string, string[]>();
    for (const resource of config) {
      if (resource.type === 'destination') backendsBehind.set(resource.id, resource.backends);
      if (resource.type === 'httpRoute') routes.push(resource);
      if (resource.type === 'policy' && isGuard(resource)) guards.add(resource.id);
      if (resource.type === 'policy' && resource.kind === 'Broken') broken.add(resource.id);
      if (resource.type !== 'listener' || !resource.protocol.startsWith('HTTP')) continue;
      listeners.set(resource.id, resource);
      routing.listeners.add(`${resource.port} ${resource.hostname ?? ''}`);
    }
    for (const route of routes) {
      for (const claim of claimsOf(route, listeners, guards, broken, backendsBehind))
        routing.claims.push(claim);
    }
  }
  return routing;
}

const PATH_RANK = { PathPrefix: 0, RegularExpression: 1, Exact: 2 };

function rankOf({ routeHost, path, conditions }: Claim): number[] {
  const count = (start: string): number => Object.keys(conditions).filter((n) => n.startsWith(start)).length;
  const host = routeHost === '' || routeHost.startsWith('*') ? routeHost.length : Number.MAX_SAFE_INTEGER;
  const others = ['grpc', 'method', 'header', 'query'].map(count);
  return [host, PATH_RANK[path.type], folderOf(path).length, ...others];
}

/** The router's order of precedence. */
function precedes(a: Claim, b: Claim): boolean {
  const other = rankOf(b);
  const difference = rankOf(a)
    .map((value, index) => value - other[index]!)
    .find((value) => value !== 0);
  if (difference !== undefined) return difference > 0;
  return a.seniority === b.seniority ? a.rule < b.rule : a.seniority < b.seniority;
}

/** Claims by host and folder, so that a lookup costs the same among thousands. */
export class ClaimIndex {
  readonly #listeners: ReadonlySet<string>;
  /** By entrance and host, then by folder. */
  readonly #at = new Map<string, Map<string, Claim[]>>();
  readonly #below = new Map<string, Claim[]>();
  readonly #hostsBelow = new Map<string, Set<string>>();

  constructor({ claims, listeners }: Routing) {
    this.#listeners = listeners;
    for (const [place, group] of Map.groupBy(claims, ({ entrance, host }) => `${entrance} ${host}`)) {
      const { entrance, host } = group[0]!;
      const byFolder = Map.groupBy(group, ({ path }) => folderOf(path));
      this.#at.set(place, byFolder);
      for (const above of hostsAbove(host).slice(1)) {
        const key = `${entrance} ${above}`;
        this.#hostsBelow.set(key, (this.#hostsBelow.get(key) ?? new Set<string>()).add(host));
      }
      for (const claim of group) {
        for (const folder of foldersAbove(claim.path).slice(0, -1)) {
          const list = this.#below.get(`${place} ${folder}`) ?? [];
          this.#below.set(`${place} ${folder}`, list);
          list.push(claim);
        }
      }
    }
  }

  /** The claims that may share a request with these. */
  *near({ entrance, host, path }: Requests): Generator<Claim> {
    for (const other of [...hostsAbove(host), ...(this.#hostsBelow.get(`${entrance} ${host}`) ?? [])]) {
      yield* this.#above(`${entrance} ${other}`, path);
      yield* this.#below.get(`${entrance} ${other} ${folderOf(path)}`) ?? [];
    }
  }

  /** The claim that gets these requests, but for any that a narrower one takes. */
  winner(requests: Requests): Claim | undefined {
    const { entrance, host, path } = requests;
    const hosts = hostsAbove(host);
    const listenerHost = hosts.find((each) => this.#listeners.has(`${entrance} ${each}`));
    let best: Claim | undefined;
    for (const claim of hosts.flatMap((each) => this.#above(`${entrance} ${each}`, path))) {
      if (claim.listenerHost !== listenerHost || !covers(claim, requests)) continue;
      if (best === undefined || precedes(claim, best)) best = claim;
    }
    return best;
  }

  #above(place: string, path: Requests['path']): Claim[] {
    const folders = this.#at.get(place);
    return folders ? foldersAbove(path).flatMap((folder) => folders.get(folder) ?? []) : [];
  }
}
