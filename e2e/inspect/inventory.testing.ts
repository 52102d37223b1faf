import { folderWith } from '../../controller/sources/files/testing/files.ts';
import { loadFiles } from '../../cli/tools/inventory/files.ts';
import { type Manifests, toYaml } from '../testing/manifests.ts';

export const folderOf = (manifests: Manifests) => folderWith({ 'manifests.yaml': toYaml(manifests) });

export const inventoryOf = (...manifests: Manifests[]) => loadFiles([folderOf(manifests)]);

export function service(name: string) {
  return { apiVersion: 'v1', kind: 'Service', metadata: { name }, spec: { ports: [{ port: 80 }] } };
}

/** A route on `edge` whose rules go to the Service `app`, unless they say otherwise. */
export function routeOf(name: string, rules: object[], spec: object = {}) {
  return {
    apiVersion: 'gateway.networking.k8s.io/v1',
    kind: 'HTTPRoute',
    metadata: { name },
    spec: {
      parentRefs: [{ name: 'edge' }],
      rules: rules.map((rule) => ({ backendRefs: [{ name: 'app', port: 80 }], ...rule })),
      ...spec,
    },
  };
}

export const on = (value: string, match: object = {}, type = 'PathPrefix') => ({
  matches: [{ path: { type, value }, ...match }],
});

export const target = (kind: string, name: string, sectionName?: string) => ({
  targetRefs: [{ group: 'gateway.networking.k8s.io', kind, name, sectionName }],
});
