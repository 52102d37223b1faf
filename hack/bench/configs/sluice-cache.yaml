apiVersion: gateway.sluice.dev/v1alpha1
kind: CachePolicy
metadata: {name: orders}
spec:
  targetRefs:
    - {group: gateway.networking.k8s.io, kind: HTTPRoute, name: orders}
  defaultTTL: 1d
