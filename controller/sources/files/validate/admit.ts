import { GATEWAY_API_GROUP, GROUP } from '../../../../crds/names.ts';
import type { WatchedKind } from '../../../kinds.ts';
import { apiVersionOf } from '../../../kube/api.ts';
import { isRecord, type KubeObject, type ObjectMeta } from '../../../objects.ts';
import { LIMITS, MIB } from '../limits.ts';
import type { Fault } from '../problem.ts';
import { validateCore } from './core.ts';
import { validateGatewayApi } from './gateway-api.ts';
import { identify } from './identify.ts';
import { metadataKeyFaults } from './metadata.ts';

/** What the API server would make of one object. */
export interface Admission {
  /** Absent when its kind or name cannot be told. With faults, only its kind and name are sound. */
  object?: KubeObject;
  faults: Fault[];
}

async function validate(
  watched: WatchedKind,
  version: string,
  object: Record<string, unknown>,
): Promise<Fault[]> {
  if (watched.group === GATEWAY_API_GROUP) return validateGatewayApi(watched.kind, version, object);
  if (watched.group !== GROUP) return validateCore(watched.kind, object);
  // Zod is loaded only for manifests that use our kinds.
  const { validateSluice } = await import('./sluice.ts');
  return validateSluice(watched.kind, object);
}

/** Keeps what bears on behaviour, so that exporting an object again does not count as changing it. */
function essentials({
  name,
  namespace,
  generation = 1,
  creationTimestamp,
  labels,
  annotations,
}: ObjectMeta): ObjectMeta {
  const created = Date.parse(creationTimestamp ?? '');
  return {
    name,
    generation,
    ...(namespace && { namespace }),
    // In UTC and to the second, as the API server writes it, so that ages compare as text.
    ...(!Number.isNaN(created) && { creationTimestamp: `${new Date(created).toISOString().slice(0, 19)}Z` }),
    ...(labels && { labels }),
    ...(annotations && { annotations }),
  };
}

/** Validates and defaults `source`, which it takes over. An unrelated kind gives `undefined`. */
export async function admit(source: unknown): Promise<Admission | undefined> {
  if (!isRecord(source)) {
    return {
      faults: [{ path: [], message: 'expected a Kubernetes object, with apiVersion, kind and metadata' }],
    };
  }
  const identity = identify(source);
  if (identity.is === 'unrelated') return undefined;
  if (identity.is === 'unknown') return { faults: identity.faults };

  const { watched, version } = identity;
  const metadata = isRecord(source.metadata) ? source.metadata : {};
  if (!watched.namespaced) delete metadata.namespace;
  else if ((metadata.namespace ?? '') === '') metadata.namespace = 'default';
  delete source.status;

  let faults: Fault[] = [
    { path: [], message: `the object is over ${LIMITS.objectBytes / MIB} MiB; divide it` },
  ];
  if (Buffer.byteLength(JSON.stringify(source)) <= LIMITS.objectBytes)
    faults = await validate(watched, version, source);
  if (faults.length === 0) faults = metadataKeyFaults(metadata as unknown as ObjectMeta);
  faults = [...identity.faults, ...faults];

  const { name, namespace } = metadata;
  if (typeof name !== 'string' || (namespace !== undefined && typeof namespace !== 'string'))
    return { faults };
  const sound = faults.length === 0 ? (metadata as unknown as ObjectMeta) : { name, namespace };
  const apiVersion = apiVersionOf({ ...watched, version });
  const object = { ...source, apiVersion, kind: watched.kind, metadata: essentials(sound) };
  // Objects that are built a key at a time have spare room. JSON's parser leaves none, and shares short strings.
  return { object: JSON.parse(JSON.stringify(object)) as KubeObject, faults };
}
