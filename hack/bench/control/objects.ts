export const NAMESPACE = 'shop';
export const GATEWAY = `${NAMESPACE}/edge`;
export const PROXY_PORT = 8080;
export const BACKEND_PORT = 3000;

const GATEWAY_API = 'gateway.networking.k8s.io/v1';

export interface Manifest {
  apiVersion: string;
  kind: string;
  metadata: { name: string; namespace?: string; labels?: Record<string, string> };
  [field: string]: unknown;
}

export const gateway: Manifest = {
  apiVersion: GATEWAY_API,
  kind: 'Gateway',
  metadata: { name: 'edge', namespace: NAMESPACE },
  spec: { gatewayClassName: 'sluice', listeners: [{ name: 'http', protocol: 'HTTP', port: PROXY_PORT }] },
};

/** The benchmark's network delivers all of 10.0.0.0/8 to itself. */
export function podAddress(block: number, index: number): string {
  return `10.${block}.${Math.floor(index / 250)}.${(index % 250) + 1}`;
}

export function hostOf(name: string): string {
  return `${name}.example.com`;
}

export function route(name: string, service: string): Manifest {
  return {
    apiVersion: GATEWAY_API,
    kind: 'HTTPRoute',
    metadata: { name, namespace: NAMESPACE },
    spec: {
      parentRefs: [{ name: 'edge' }],
      hostnames: [hostOf(name)],
      rules: [{ matches: [{ path: { value: '/api' } }], backendRefs: [{ name: service, port: 80 }] }],
    },
  };
}

/** Headless, which spares the API server an allocation, and is the same to Sluice. */
export function service(name: string): Manifest {
  const ports = [{ name: 'http', port: 80, targetPort: BACKEND_PORT }];
  const metadata = { name, namespace: NAMESPACE };
  return {
    apiVersion: 'v1',
    kind: 'Service',
    metadata,
    spec: { clusterIP: 'None', selector: { app: name }, ports },
  };
}

/** With the fields that Kubernetes' own controller writes. */
export function slice(name: string, serviceName: string, addresses: string[]): Manifest {
  return {
    apiVersion: 'discovery.k8s.io/v1',
    kind: 'EndpointSlice',
    metadata: { name, namespace: NAMESPACE, labels: { 'kubernetes.io/service-name': serviceName } },
    addressType: 'IPv4',
    ports: [{ name: 'http', port: BACKEND_PORT }],
    endpoints: addresses.map((address) => ({
      addresses: [address],
      conditions: { ready: true, serving: true, terminating: false },
      nodeName: 'node-1',
      zone: 'zone-a',
      targetRef: {
        kind: 'Pod',
        namespace: NAMESPACE,
        name: `${serviceName}-${address.replaceAll('.', '-')}`,
      },
    })),
  };
}

export function appName(index: number): string {
  return `app-${index}`;
}

/** What one of the benchmark's routes consists of. The route comes last, so that it marks a whole app. */
export function app(index: number): Manifest[] {
  const name = appName(index);
  return [service(name), slice(name, name, [podAddress(1, index), podAddress(2, index)]), route(name, name)];
}

/** Half a megabyte that no object names. */
export function unusedSecret(index: number): Manifest {
  const metadata = { name: `unused-${index}`, namespace: NAMESPACE };
  return { apiVersion: 'v1', kind: 'Secret', metadata, stringData: { value: 'x'.repeat(500_000) } };
}
