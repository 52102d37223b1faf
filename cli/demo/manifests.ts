export const REQUESTS_PER_MINUTE = 5;
export const ISSUER = 'https://login.example.com';
export const AUDIENCE = 'shop';

export interface DemoSetup {
  ports: { gateway: number; catalog: number; orders: number };
  publicKey: object;
}

function service(name: string, port: number): string {
  return `apiVersion: gateway.networking.k8s.io/v1
kind: HTTPRoute
metadata: {name: ${name}}
spec:
  parentRefs: [{name: demo}]
  rules:
    - matches: [{path: {type: PathPrefix, value: /${name}}}]
      backendRefs: [{name: ${name}, port: 80}]
---
apiVersion: v1
kind: Service
metadata: {name: ${name}}
spec:
  ports: [{port: 80}]
---
apiVersion: discovery.k8s.io/v1
kind: EndpointSlice
metadata:
  name: ${name}
  labels: {kubernetes.io/service-name: ${name}}
addressType: IPv4
ports: [{port: ${port}}]
endpoints: [{addresses: [127.0.0.1]}]`;
}

export function demoManifests({ ports, publicKey }: DemoSetup): string {
  return `apiVersion: gateway.networking.k8s.io/v1
kind: Gateway
metadata: {name: demo}
spec:
  gatewayClassName: sluice
  listeners: [{name: http, protocol: HTTP, port: ${ports.gateway}}]
---
apiVersion: gateway.sluice.dev/v1alpha1
kind: AuthPolicy
metadata: {name: orders}
spec:
  targetRefs: [{group: gateway.networking.k8s.io, kind: HTTPRoute, name: orders}]
  authentication:
    - name: users
      jwt:
        issuer: ${ISSUER}
        audiences: [${AUDIENCE}]
        jwks:
          inline: '${JSON.stringify({ keys: [publicKey] })}'
  authorization:
    - name: writers
      when: request.method != 'GET'
      scopes: [orders:write]
  forward:
    headers: [{name: X-User-ID, expression: identity.subject}]
---
apiVersion: gateway.sluice.dev/v1alpha1
kind: RateLimitPolicy
metadata: {name: orders}
spec:
  targetRefs: [{group: gateway.networking.k8s.io, kind: HTTPRoute, name: orders}]
  limits:
    - name: per-user
      requests: ${REQUESTS_PER_MINUTE}
      window: 1m
      by: [identity.subject]
---
${service('catalog', ports.catalog)}
---
${service('orders', ports.orders)}
`;
}
