apiVersion: gateway.networking.k8s.io/v1
kind: HTTPRoute
metadata: {name: quota}
spec:
  parentRefs: [{name: bench}]
  rules:
    - matches: [{path: {type: Exact, value: /quota}}]
      backendRefs: [{name: orders, port: 80}]
---
apiVersion: gateway.sluice.dev/v1alpha1
kind: RateLimitPolicy
metadata: {name: quota}
spec:
  targetRefs:
    - {group: gateway.networking.k8s.io, kind: HTTPRoute, name: quota}
  onStoreFailure: Deny
  limits:
    - {name: daily, requests: @QUOTA@, window: 24h}
