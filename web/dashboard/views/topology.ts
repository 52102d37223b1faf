import { isRemoval } from '../../../common/removals.ts';
import { parseBackendId } from '../../../controller/compile/backends/backend-id.ts';
import type { SortedChanges } from '../../../dataplane/http/changes.ts';
import { isUnseen } from '../../../cli/tools/inventory/inventory.ts';
import type { Model } from '../../../cli/tools/dry-run/model.ts';
import type { BackendResource } from '../../../common/config/resources.ts';
import type { HttpRouteResource, Match, Rule, StreamRouteResource } from '../../../common/config/routes.ts';
import type { BackendNode, GatewayNode, PolicyLink, Problem, RouteNode } from '../view.ts';

/** As configured. The proxies' own view of `id` is laid over it. */
export type PlannedBackend = BackendNode & { id?: string };
export type PlannedRoute = Omit<RouteNode, 'figures' | 'health' | 'backends'> & {
  backends: PlannedBackend[];
};

export interface Topology {
  gateways: GatewayNode[];
  routes: PlannedRoute[];
}

type Use = [backend: string | undefined, role: string | undefined];
type Flow = Pick<Rule, 'backends'> & Partial<Rule>;

/** Names only: the value that a header must have may be a secret. */
function describeMatch({ path, method, headers = [], query = [], grpc }: Match): string {
  const shown = { Exact: `= ${path.value}`, PathPrefix: path.value, RegularExpression: `~ ${path.value}` };
  const what = grpc ? `${grpc.service?.value ?? '*'}/${grpc.method?.value ?? '*'}` : shown[path.type];
  const needs = [...headers.map(({ name }) => `+${name}`), ...query.map(({ name }) => `?${name}`)];
  return [method ?? [], what, needs].flat().join(' ');
}

function usesOf(
  { backends, canary, filters = [] }: Flow,
  backendsBehind: ReadonlyMap<string, Use[0][]>,
): Use[] {
  const total = backends.reduce((sum, { weight }) => sum + weight, 0);
  const stable = 100 - (canary?.weight ?? 0);
  const uses = backends.flatMap(({ backend, destination, weight }): Use[] => {
    if (destination) return (backendsBehind.get(destination) ?? []).map((id) => [id, 'composed']);
    const percent = total === 0 ? 0 : Number(((stable * weight) / total).toFixed(1));
    return [[backend, percent === 100 ? undefined : `${percent}%`]];
  });
  if (canary) uses.push([canary.backend, `canary ${canary.weight}%`]);
  for (const filter of [...filters, ...backends.flatMap((each) => each.filters ?? [])]) {
    if (filter.type === 'Mirror') uses.push([filter.backend, 'mirror']);
  }
  return uses;
}

function conditionOf(
  model: Model,
  backend: BackendResource,
  ready: number,
): Pick<BackendNode, 'health' | 'detail'> {
  const [namespace] = parseBackendId(backend.id).service.split('/');
  if (backend.broken) return { health: 'failing', detail: backend.broken };
  if (backend.policy?.srv) return { health: 'ok', detail: `SRV records of ${backend.policy.srv.name}` };
  if (backend.external) return { health: 'ok', detail: `external name ${backend.external.hostname}` };
  if (ready > 0) return { health: 'ok', detail: `${ready} ready` };
  if (['EndpointSlice', 'Service'].some((kind) => isUnseen(model.inventory, kind, namespace)))
    return { health: 'unknown', detail: 'not allowed to see its endpoints' };
  return { health: 'failing', detail: 'no ready endpoint' };
}

function routesOf(
  model: Model,
  gateway: string,
  config: SortedChanges,
  problems: Map<string, Problem[]>,
): PlannedRoute[] {
  const link = (id: string): PolicyLink => ({ id, broken: problems.has(id) || !model.objects.has(id) });
  const slices = Map.groupBy(config.endpoints.upserts, ({ backend }) => backend);
  const listeners = new Map(config.listener.upserts.map((each) => [each.id, each]));
  const backends = new Map(
    config.backend.upserts.map((backend): [string, PlannedBackend] => {
      const { id, policy } = backend;
      const endpoints = (slices.get(id) ?? []).flatMap((slice) => slice.endpoints);
      const ready = endpoints.filter(({ terminating }) => !terminating).length;
      return [id, { id, name: id, ...conditionOf(model, backend, ready), policy: policy && link(policy.id) }];
    }),
  );
  // A destination that is served and has a problem names a backend that does not resolve.
  const backendsBehind = new Map(
    config.destination.upserts.map((each) => [
      each.id,
      problems.has(each.id) ? [...each.backends, undefined] : each.backends,
    ]),
  );
  const invalid: PlannedBackend = {
    name: 'Invalid reference',
    health: 'failing',
    detail: 'its share of requests fails',
  };

  return [...config.httpRoute.upserts, ...config.streamRoute.upserts].map(
    (route: HttpRouteResource | StreamRouteResource) => {
      const http = route.type === 'httpRoute';
      const flows: Flow[] = http ? route.rules : [route];
      const uses = new Map(
        flows.flatMap((flow) => usesOf(flow, backendsBehind)).map((use) => [use.join(' '), use]),
      );
      const matches = http
        ? route.rules.flatMap((rule) => rule.matches.map(describeMatch))
        : route.attachments.map(({ listener }) => `port ${listeners.get(listener)?.port}`);
      const hostnames = route.attachments.flatMap(({ listener, hostnames: own }) =>
        own.length > 0 ? own : (listeners.get(listener)?.hostname ?? []),
      );
      const policies = http ? route.attachments.flatMap((attachment) => attachment.policies.flat()) : [];
      return {
        gateway,
        id: route.id,
        hostnames: [...new Set(hostnames)],
        matches: [...new Set(matches)],
        policies: [...new Set(policies)].filter((id) => !isRemoval(id)).map(link),
        backends: Array.from(uses.values(), ([id, role]) => ({
          ...(backends.get(id ?? '') ?? invalid),
          role,
        })),
        problem: problems.get(route.id)?.[0]?.message,
      };
    },
  );
}

/** Of the Gateways in `standIns`, only the routes are real. */
export function topologyOf(
  model: Model,
  problems: readonly Problem[],
  standIns = new Set<string>(),
): Topology {
  const byObject = Map.groupBy(problems, ({ object }) => object);
  const topology: Topology = { gateways: [], routes: [] };
  for (const [id, config] of model.configs) {
    const routes = routesOf(model, id, config, byObject);
    const status = model.objects.get(`Gateway/${id}`)?.status as
      { addresses?: { value: string }[] } | undefined;
    topology.routes = topology.routes.concat(routes.sort((a, b) => (a.id < b.id ? -1 : 1)));
    if (standIns.has(id)) {
      for (const route of routes) if (!/^(HTTP|GRPC)Route/.test(route.id)) route.matches = [];
      topology.gateways.push({ id, health: 'unknown', listeners: [], addresses: [], routes: routes.length });
      continue;
    }
    topology.gateways.push({
      id,
      health: byObject.has(`Gateway/${id}`) ? 'failing' : 'ok',
      listeners: config.listener.upserts.map(
        ({ protocol, hostname = '', port }) => `${protocol} ${hostname}:${port}`,
      ),
      addresses: status?.addresses?.map(({ value }) => value) ?? [],
      routes: routes.length,
    });
  }
  return topology;
}
