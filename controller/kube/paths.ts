export interface ResourceType {
  /** Empty for the core group. */
  group: string;
  version: string;
  plural: string;
  kind: string;
}

export function apiVersionOf({ group, version }: Pick<ResourceType, 'group' | 'version'>): string {
  return group === '' ? version : `${group}/${version}`;
}

function groupPath(type: Pick<ResourceType, 'group' | 'version'>): string {
  return `/${type.group === '' ? 'api' : 'apis'}/${apiVersionOf(type)}`;
}

/** A collection, or one object when `name` is given. */
export function resourcePath(type: ResourceType, namespace?: string, name?: string): string {
  const scope = namespace ? `/namespaces/${encodeURIComponent(namespace)}` : '';
  const item = name === undefined ? '' : `/${encodeURIComponent(name)}`;
  return `${groupPath(type)}${scope}/${type.plural}${item}`;
}
