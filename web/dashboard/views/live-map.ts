import type { History } from '../traffic/history.ts';
import type { BackendNode, Health, Problem, RouteMap, RouteNode } from '../view.ts';
import { pageOf } from './paging.ts';
import type { PlannedBackend, PlannedRoute, Topology } from './topology.ts';

const WORST_FIRST: Health[] = ['failing', 'degraded', 'unknown', 'ok'];
/** The same threshold as the chart's error alert. */
const ERROR_PERCENT = 5;
const ALARMS: Record<string, Pick<Problem, 'reason' | 'message'>> = {
  sluice_config_rejected: {
    reason: 'ConfigRejected',
    message: 'The newest config was refused, and the last good one keeps serving. The log says why.',
  },
  sluice_config_stream_connected: {
    reason: 'NoController',
    message: 'A proxy has no stream from the controller, so it misses changes, and statuses may be stale.',
  },
  sluice_overloaded: { reason: 'Overloaded', message: 'A proxy is overloaded, and sheds requests.' },
};

function liveBackend(gateway: string, { id, ...planned }: PlannedBackend, history: History): BackendNode {
  const state = history.backend(gateway, id ?? '');
  if (state?.breakerOpen) return { ...planned, health: 'failing', detail: 'circuit breaker open' };
  if (!state || state.healthy + state.down === 0 || planned.health === 'failing') return planned;
  const health = state.down === 0 ? 'ok' : state.healthy === 0 ? 'failing' : 'degraded';
  return { ...planned, health, detail: `${state.healthy} of ${state.healthy + state.down} healthy` };
}

function liveRoute(planned: PlannedRoute, history: History): RouteNode {
  const backends = planned.backends.map((backend) => liveBackend(planned.gateway, backend, history));
  const figures = history.figures(planned.gateway, planned.id);
  const all = (health: Health): boolean =>
    backends.length > 0 && backends.every((each) => each.health === health);
  let health: Health = all('unknown') ? 'unknown' : 'ok';
  if (backends.some((each) => each.health === 'failing' || each.health === 'degraded')) health = 'degraded';
  if ((figures.errorPercent ?? 0) > ERROR_PERCENT) health = 'degraded';
  if (all('failing') || planned.problem !== undefined || planned.policies.some(({ broken }) => broken))
    health = 'failing';
  return { ...planned, backends, figures, health };
}

export function liveRoutes({ routes }: Topology, history: History): RouteNode[] {
  return routes
    .map((route) => liveRoute(route, history))
    .sort((a, b) => WORST_FIRST.indexOf(a.health) - WORST_FIRST.indexOf(b.health));
}

/** What is wrong now, and in no object's status. */
export function liveProblems(routes: readonly RouteNode[], history: History): Problem[] {
  const problems = new Map<string, Problem>();
  for (const name of history.alarms) if (ALARMS[name]) problems.set(name, { object: '', ...ALARMS[name] });
  for (const { id, backends, figures } of routes) {
    if ((figures.errorPercent ?? 0) > ERROR_PERCENT) {
      const message = `Over ${ERROR_PERCENT}% of its requests failed in the last minute.`;
      problems.set(id, { object: id, reason: 'Errors', message });
    }
    for (const { name, health, detail } of backends) {
      if (!name.includes('/') || health === 'ok' || health === 'unknown') continue;
      problems.set(name, {
        object: `Service/${name}`,
        reason: health === 'failing' ? 'Unavailable' : 'Degraded',
        message: detail,
      });
    }
  }
  return [...problems.values()];
}

function textOf({ id, gateway, hostnames, matches, policies, backends, health }: RouteNode): string {
  const linked = [...policies.map((each) => each.id), ...backends.map(({ name }) => name)];
  return [id, gateway, health, ...hostnames, ...matches, ...linked].join(' ');
}

export function routeMap(
  { gateways }: Topology,
  all: readonly RouteNode[],
  query: URLSearchParams,
): RouteMap {
  const chosen = query.get('gateway');
  const routes = all.filter(({ gateway }) => !chosen || gateway === chosen);
  if (query.get('sort') === 'rate') routes.sort((a, b) => (b.figures.rate ?? 0) - (a.figures.rate ?? 0));
  const page = pageOf(routes, query, textOf);
  const shown = new Set(page.items.map(({ gateway }) => gateway));
  // A Gateway with no route would otherwise be on no page.
  const bare =
    page.page === 1 && !query.get('q')
      ? gateways.filter(({ id, routes: count }) => count === 0 && (!chosen || id === chosen))
      : [];
  return {
    gateways: [...Array.from(shown, (id) => gateways.find((each) => each.id === id)!), ...bare],
    routes: page,
  };
}
