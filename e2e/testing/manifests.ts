import { stringify } from 'yaml';

/** YAML text, an object, or any nesting of lists of them. */
export type Manifests = string | object | Manifests[];

const GROUP = 'gateway.networking.k8s.io';

export function toYaml(manifests: Manifests): string {
  if (typeof manifests === 'string') return manifests;
  if (!Array.isArray(manifests))
    return stringify(manifests, { version: '1.1', aliasDuplicateObjects: false });
  return manifests.map((part) => `${toYaml(part).trimEnd()}\n`).join('---\n');
}

/** The Gateway `edge`, with one listener, `http`. */
export function gateway(port: number, spec: object = {}) {
  return {
    apiVersion: `${GROUP}/v1`,
    kind: 'Gateway',
    metadata: { name: 'edge' },
    spec: { gatewayClassName: 'sluice', listeners: [{ name: 'http', protocol: 'HTTP', port }], ...spec },
  };
}

/** A Service on port 80, and the EndpointSlice that sends it to a loopback port. */
export function backend(name: string, port: number) {
  return [
    { apiVersion: 'v1', kind: 'Service', metadata: { name }, spec: { ports: [{ port: 80 }] } },
    {
      apiVersion: 'discovery.k8s.io/v1',
      kind: 'EndpointSlice',
      metadata: { name, labels: { 'kubernetes.io/service-name': name } },
      addressType: 'IPv4',
      ports: [{ port }],
      endpoints: [{ addresses: ['127.0.0.1'] }],
    },
  ];
}

/** A route on `edge` that sends the prefix `/name` to a Service. `rule` adds to its one rule. */
export function route(name: string, service: string, rule: object = {}) {
  return {
    apiVersion: `${GROUP}/v1`,
    kind: 'HTTPRoute',
    metadata: { name },
    spec: {
      parentRefs: [{ name: 'edge' }],
      rules: [
        { matches: [{ path: { value: `/${name}` } }], backendRefs: [{ name: service, port: 80 }], ...rule },
      ],
    },
  };
}

/** A policy aimed at the HTTPRoute of the same name, unless `spec` has other targetRefs. */
export function policy(kind: string, name: string, spec: object) {
  return {
    apiVersion: 'gateway.sluice.dev/v1alpha1',
    kind,
    metadata: { name },
    spec: { targetRefs: [{ group: GROUP, kind: 'HTTPRoute', name }], ...spec },
  };
}
