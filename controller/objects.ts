export interface ObjectMeta {
  name: string;
  namespace?: string;
  uid?: string;
  generation?: number;
  resourceVersion?: string;
  creationTimestamp?: string;
  deletionTimestamp?: string;
  labels?: Record<string, string>;
  annotations?: Record<string, string>;
  ownerReferences?: { apiVersion: string; kind: string; name: string; uid: string; controller?: boolean }[];
}

/** Just enough to tell one version of one object from any other. */
export function identityOf({ name, namespace, uid, resourceVersion }: ObjectMeta): ObjectMeta {
  return { name, namespace, uid, resourceVersion };
}

/** An object as the API server serves it: plain JSON, with its schema's defaults filled in. */
export interface KubeObject {
  apiVersion: string;
  kind: string;
  metadata: ObjectMeta;
  [field: string]: unknown;
}

/** `Kind/namespace/name`, with an empty namespace for a cluster-scoped kind. */
export type ObjectKey = string;

export function objectKey(kind: string, namespace: string | undefined, name: string): ObjectKey {
  // A template would give a tree of its parts, and keys are kept for as long as their objects.
  return [kind, namespace, name].join('/');
}

export function keyOf(object: KubeObject): ObjectKey {
  return objectKey(object.kind, object.metadata.namespace, object.metadata.name);
}

export interface ObjectChange {
  key: ObjectKey;
  /** Absent when the object is gone. */
  object?: KubeObject;
  /**
   * Why the API server would have refused this policy, whose fields may then have any shape.
   * Files can hold such a policy, and it must close its targets rather than vanish from them.
   * For a Secret or a ConfigMap, why its contents are missing.
   */
  refusal?: string;
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
