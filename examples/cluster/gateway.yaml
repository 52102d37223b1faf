# Fields with defaults (group, kind, weight, the match's type) are spelled out, or Argo CD sees drift.
apiVersion: gateway.networking.k8s.io/v1
kind: Gateway
metadata: {name: web, namespace: shop}
spec:
  gatewayClassName: sluice
  listeners:
    - name: http
      port: 80
      protocol: HTTP
      allowedRoutes:
        namespaces: {from: Same}
---
apiVersion: gateway.networking.k8s.io/v1
kind: HTTPRoute
metadata: {name: orders, namespace: shop}
spec:
  parentRefs:
    - {group: gateway.networking.k8s.io, kind: Gateway, name: web}
  rules:
    - matches:
        - path: {type: PathPrefix, value: /orders}
      # The route answers 500 until these policies exist, so no rename or apply order can open it.
      filters:
        - type: ExtensionRef
          extensionRef: {group: gateway.sluice.dev, kind: AuthPolicy, name: orders}
        - type: ExtensionRef
          extensionRef: {group: gateway.sluice.dev, kind: RateLimitPolicy, name: orders}
      backendRefs:
        - {group: '', kind: Service, name: orders, port: 80, weight: 1}
