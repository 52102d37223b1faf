import type {
  BackendDescription,
  BreakerState,
  EndpointDescription,
  Health,
} from '../../../upstream/description.ts';

const WORST_BREAKER_FIRST: readonly BreakerState[] = ['open', 'half_open', 'closed'];
const WORST_HEALTH_FIRST: readonly Health[] = ['unhealthy', 'unchecked', 'healthy'];

function mergeEndpoint(views: EndpointDescription[]): EndpointDescription {
  return {
    ...views[0]!,
    health: WORST_HEALTH_FIRST.find((health) => views.some((view) => view.health === health))!,
    ejected: views.some(({ ejected }) => ejected),
    active: views.reduce((total, { active }) => total + active, 0),
  };
}

function mergeBackend(views: BackendDescription[]): BackendDescription {
  const endpoints = Map.groupBy(
    views.flatMap((view) => view.endpoints),
    ({ address }) => address,
  );
  return {
    ...views[0]!,
    breaker: WORST_BREAKER_FIRST.find((state) => views.some(({ breaker }) => breaker === state)),
    queued:
      views[0]!.queued === undefined ? undefined : views.reduce((total, { queued = 0 }) => total + queued, 0),
    endpoints: [...endpoints.values()].map(mergeEndpoint),
  };
}

/** Each worker judges backends for itself. Whoever looks for a fault is shown the worst of their views. */
export function mergeBackends(byWorker: readonly BackendDescription[][]): BackendDescription[] {
  return [...Map.groupBy(byWorker.flat(), ({ id }) => id).values()].map(mergeBackend);
}
