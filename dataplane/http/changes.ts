import { type ConfigDelta, type Resource, resourceKey } from '../../common/config/resources.ts';

export interface Changes<Kind> {
  upserts: Kind[];
  removedIds: string[];
}

export type SortedChanges = { [Type in Resource['type']]: Changes<Extract<Resource, { type: Type }>> };

/** Sorts a delta by type. A removal that the same delta undoes, or of what is not there, is left out. */
export function sortChanges(delta: ConfigDelta, current: ReadonlyMap<string, Resource>): SortedChanges {
  const none = (): Changes<never> => ({ upserts: [], removedIds: [] });
  const sorted: SortedChanges = {
    settings: none(),
    listener: none(),
    httpRoute: none(),
    streamRoute: none(),
    backend: none(),
    endpoints: none(),
    policy: none(),
    destination: none(),
    consumer: none(),
  };
  const upserts = new Map(delta.upserts.map((resource) => [resourceKey(resource), resource]));
  for (const resource of upserts.values()) {
    (sorted[resource.type] as Changes<Resource>).upserts.push(resource);
  }
  for (const key of new Set(delta.removals)) {
    const resource = current.get(key);
    if (resource !== undefined && !upserts.has(key)) sorted[resource.type].removedIds.push(resource.id);
  }
  return sorted;
}

/** A change that is ready, and that no request can see yet. None of these may fail or wait. */
export interface Prepared {
  /** Adds to `replaced` the ids that it has replaced or removed, so that the routes that name them are rebuilt. */
  commit(replaced: string[]): void;
  /** Once every part has committed: closes what no new request can reach. */
  retire?(): void;
  discard?(): void;
}

/** Holds some of a Gateway's config. Every part prepares a delta before any commits it. */
export interface Part {
  /** Does all that can fail or wait. */
  prepare(changes: SortedChanges): Prepared | Promise<Prepared>;
}
