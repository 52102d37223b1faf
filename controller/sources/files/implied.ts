import { CONTROLLER_NAME, GATEWAY_API_GROUP } from '../../../crds/names.ts';
import { keyOf, type KubeObject, type ObjectKey, objectKey } from '../../objects.ts';

export const DEFAULT_CLASS = 'sluice';

const defaultClass: KubeObject = {
  apiVersion: `${GATEWAY_API_GROUP}/v1`,
  kind: 'GatewayClass',
  metadata: { name: DEFAULT_CLASS, generation: 1 },
  spec: { controllerName: CONTROLLER_NAME },
};

/** Adds what a cluster would have unasked: our GatewayClass, and each namespace with the label of its name. */
export function addImplied(
  objects: Map<ObjectKey, { object: KubeObject }>,
  declared: ReadonlyMap<ObjectKey, unknown>,
): void {
  if (!declared.has(keyOf(defaultClass))) objects.set(keyOf(defaultClass), { object: defaultClass });
  const names = Array.from(objects.values(), ({ object: { kind, metadata } }) =>
    kind === 'Namespace' ? metadata.name : metadata.namespace,
  );
  for (const name of new Set(names)) {
    if (name === undefined) continue;
    const key = objectKey('Namespace', undefined, name);
    const labels = { ...objects.get(key)?.object.metadata.labels, 'kubernetes.io/metadata.name': name };
    objects.set(key, { object: { apiVersion: 'v1', kind: 'Namespace', metadata: { name, labels } } });
  }
}
