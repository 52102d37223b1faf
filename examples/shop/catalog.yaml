# The catalog is public, and the gateway answers it from memory for a minute at a time.
apiVersion: gateway.networking.k8s.io/v1
kind: HTTPRoute
metadata: {name: catalog, namespace: shop}
spec:
  parentRefs: [{name: web}]
  rules:
    - matches: [{method: GET, path: {type: Exact, value: /products}}]
      backendRefs: [{name: catalog, port: 80}]
---
apiVersion: gateway.sluice.dev/v1alpha1
kind: CachePolicy
metadata: {name: catalog, namespace: shop}
spec:
  targetRefs:
    - {group: gateway.networking.k8s.io, kind: HTTPRoute, name: catalog}
  defaultTTL: 60s
  staleIfError: 10m
