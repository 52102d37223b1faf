import { backend, gateway, policy, route } from '../../e2e/testing/manifests.ts';
import { createAuthority } from '../../dataplane/testing/certificates.ts';

const GROUP = 'gateway.sluice.dev';

export const ours = (kind: string, name: string, spec: object) => ({
  apiVersion: `${GROUP}/v1alpha1`,
  kind,
  metadata: { name, labels: { limits: 'all' } },
  spec,
});

export const secret = (name: string, stringData: object, type = 'Opaque') => ({
  apiVersion: 'v1',
  kind: 'Secret',
  metadata: { name },
  type,
  stringData,
});

export const configMap = (name: string, contents: object) => ({
  apiVersion: 'v1',
  kind: 'ConfigMap',
  metadata: { name },
  ...contents,
});

/** The route `/name` to the backend, with a policy of its own. */
export const guarded = (kind: string, name: string, spec: object) => [
  route(name, 'backend'),
  policy(kind, name, spec),
];

/** The route `/name`, answered by a Composition. */
export const composed = (name: string, spec: object) => [
  route(name, name, { backendRefs: [{ group: GROUP, kind: 'Composition', name }] }),
  ours('Composition', name, spec),
];

export const call = (name: string, more: object = {}) => ({
  name,
  backendRef: { name: 'backend', port: 80 },
  path: '/',
  ...more,
});

/** The route `/name`, to an HTTP/2 backend on that port. */
export function overHttp2(name: string, port: number) {
  const [service, slice] = backend(name, port);
  const spec = { ports: [{ port: 80, appProtocol: 'kubernetes.io/h2c' }] };
  return [{ ...service, spec }, slice!, route(name, name)];
}

/** Another Gateway in the same process, whose one listener leads to a Service. */
export function sideGateway(
  name: string,
  port: number,
  protocol: string,
  parameters: object,
  to = 'backend',
) {
  const tls = protocol === 'HTTPS' && { tls: { certificateRefs: [{ name: 'certificate' }] } };
  const spec = {
    listeners: [{ name, protocol, port, ...tls }],
    infrastructure: { parametersRef: { group: GROUP, kind: 'GatewayParameters', name } },
  };
  return [
    ours('GatewayParameters', name, parameters),
    { ...gateway(port, spec), metadata: { name } },
    {
      apiVersion: 'gateway.networking.k8s.io/v1',
      kind: `${protocol.replace('HTTPS', 'HTTP')}Route`,
      metadata: { name },
      spec: { parentRefs: [{ name }], rules: [{ backendRefs: [{ name: to, port: 80 }] }] },
    },
  ];
}

export async function certificateSecret() {
  const { certificate, key } = await (await createAuthority()).issue('localhost');
  return secret('certificate', { 'tls.crt': certificate, 'tls.key': key }, 'kubernetes.io/tls');
}

export function datagramService(name: string, address: string, port: number) {
  const [service, slice] = backend(name, port);
  return [
    { ...service, spec: { ports: [{ port: 80, protocol: 'UDP' }] } },
    { ...slice, ports: [{ port, protocol: 'UDP' }], endpoints: [{ addresses: [address] }] },
  ];
}

/** A Canary of the route of that name. */
export const canary = (name: string, more: object = {}) =>
  ours('Canary', name, {
    targetRef: { group: 'gateway.networking.k8s.io', kind: 'HTTPRoute', name },
    backendRef: { name: 'bystander', port: 80 },
    steps: [50, 100],
    ...more,
  });

/** A route with a Canary, whose start is posted to `/name` on that port. */
export function announced(name: string, port: number, revision: string) {
  const url = `http://127.0.0.1:${port}/${name}`;
  const webhooks = [{ name, url, secretRef: { name, key: 'a' }, events: ['Started'] }];
  return [
    route(name, 'backend'),
    secret(name, { a: `whsec_${btoa('a'.repeat(32))}` }),
    canary(name, { revision, webhooks }),
  ];
}

/** The JSON of a RequestTest of `site.yaml`. */
export const requestTest = (cases: object[]) =>
  JSON.stringify({
    apiVersion: 'test.sluice.dev/v1alpha1',
    kind: 'RequestTest',
    metadata: { name: 'a' },
    spec: { manifests: ['site.yaml'], cases },
  });
