import { isRecord } from '../objects.ts';

/** What identifies an item in the lists that Kubernetes merges. Any other list is replaced. */
const MERGE_KEYS: Record<string, string[]> = {
  containers: ['name'],
  initContainers: ['name'],
  env: ['name'],
  volumes: ['name'],
  imagePullSecrets: ['name'],
  volumeMounts: ['mountPath'],
  hostAliases: ['ip'],
  topologySpreadConstraints: ['topologyKey'],
  ports: ['containerPort', 'port'],
};

/** As `kubectl patch` merges. Helm and `kubectl apply` drop a null, so `{$patch: delete}` removes a field too. */
export function patched(base: object, patch: object | undefined): object {
  return patch ? (merge(base, patch, '') as object) : base;
}

function isRemoval(patch: unknown): boolean {
  return patch === null || (isRecord(patch) && patch.$patch === 'delete');
}

function merge(base: unknown, patch: unknown, field: string): unknown {
  if (Array.isArray(patch)) {
    return Object.hasOwn(MERGE_KEYS, field)
      ? mergeList(Array.isArray(base) ? base : [], patch, MERGE_KEYS[field]!)
      : patch;
  }
  if (!isRecord(patch)) return patch;
  const fields = new Map(Object.entries(isRecord(base) && patch.$patch !== 'replace' ? base : {}));
  for (const [name, value] of Object.entries(patch)) {
    if (isRemoval(value)) fields.delete(name);
    else if (name !== '$patch') fields.set(name, merge(fields.get(name), value, name));
  }
  return Object.fromEntries(fields);
}

function mergeList(base: unknown[], patch: unknown[], keys: string[]): unknown[] {
  const identify = (item: unknown): string =>
    JSON.stringify(isRecord(item) ? [...keys.map((key) => item[key]), item.protocol ?? 'TCP'] : item);
  const items = new Map(base.map((item) => [identify(item), item]));
  for (const item of patch) {
    const id = identify(item);
    if (isRemoval(item)) items.delete(id);
    else items.set(id, merge(items.get(id), item, ''));
  }
  return [...items.values()];
}
