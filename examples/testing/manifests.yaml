apiVersion: gateway.networking.k8s.io/v1
kind: Gateway
metadata: {name: edge}
spec:
  gatewayClassName: sluice
  listeners:
    - {name: http, port: 80, protocol: HTTP}
---
apiVersion: gateway.networking.k8s.io/v1
kind: HTTPRoute
metadata: {name: orders}
spec:
  parentRefs: [{name: edge}]
  hostnames: [shop.example.com]
  rules:
    - name: current
      matches: [{path: {value: /api/orders}}]
      filters:
        - type: URLRewrite
          urlRewrite: {path: {type: ReplacePrefixMatch, replacePrefixMatch: /orders}}
      backendRefs: [{name: orders, port: 80}]
    - name: beta
      matches: [{path: {value: /api/orders}, headers: [{name: X-Beta, value: 'yes'}]}]
      backendRefs: [{name: orders-beta, port: 80}]
---
apiVersion: gateway.sluice.dev/v1alpha1
kind: AuthPolicy
metadata: {name: orders}
spec:
  targetRefs: [{group: gateway.networking.k8s.io, kind: HTTPRoute, name: orders}]
  authentication:
    - name: users
      jwt: {issuer: 'https://login.example.com', audiences: [shop]}
  authorization:
    - name: writers
      when: request.method != 'GET'
      scopes: ['orders:write']
  forward:
    headers: [{name: X-User-ID, expression: identity.subject}]
---
apiVersion: gateway.sluice.dev/v1alpha1
kind: RateLimitPolicy
metadata: {name: edge}
spec:
  targetRefs: [{group: gateway.networking.k8s.io, kind: Gateway, name: edge}]
  limits:
    - {name: per-user, requests: 3, window: 1h, by: [identity.subject]}
---
apiVersion: v1
kind: Service
metadata: {name: orders}
spec:
  selector: {app: orders}
  ports: [{port: 80}]
---
apiVersion: v1
kind: Service
metadata: {name: orders-beta}
spec:
  selector: {app: orders-beta}
  ports: [{port: 80}]
