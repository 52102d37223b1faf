// A proxy or a controller without the `destination` capability has a Composition inside each rule that names it.
import type { CompositionConfig } from './composition.ts';
import type { DestinationResource, Resource } from './resources.ts';
import type { HttpRouteResource, WeightedBackend } from './routes.ts';

type InlineBackend = WeightedBackend & { composition?: CompositionConfig };

function mapBackends(
  route: HttpRouteResource,
  map: (backend: InlineBackend) => InlineBackend,
): HttpRouteResource {
  return { ...route, rules: route.rules.map((rule) => ({ ...rule, backends: rule.backends.map(map) })) };
}

/** A reference that `find` does not resolve is dropped, and its share of requests answers 500. */
export function inlineCompositions(
  route: HttpRouteResource,
  find: (id: string) => DestinationResource | undefined,
): HttpRouteResource {
  return mapBackends(route, ({ destination, ...rest }) => {
    const found = destination === undefined ? undefined : find(destination);
    return found?.kind === 'Composition' ? { ...rest, composition: found.config as CompositionConfig } : rest;
  });
}

/** Each copy becomes a destination of its own, which comes and goes with its route. */
export function extractCompositions(route: HttpRouteResource): Resource[] {
  const destinations: DestinationResource[] = [];
  const extracted = mapBackends(route, ({ composition: config, ...rest }) => {
    if (config === undefined) return rest;
    const id = `${config.id} ${route.id} ${destinations.length}`;
    const backends = config.calls.flatMap(({ backend }) => backend ?? []);
    destinations.push({ type: 'destination', id, kind: 'Composition', config, backends });
    return { ...rest, destination: id };
  });
  return destinations.length === 0 ? [route] : [extracted, ...destinations];
}
