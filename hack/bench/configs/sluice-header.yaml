apiVersion: gateway.sluice.dev/v1alpha1
kind: HTTPPolicy
metadata: {name: hsts}
spec:
  targetRefs:
    - {group: gateway.networking.k8s.io, kind: Gateway, name: bench}
  response:
    headers:
      set: [{name: Strict-Transport-Security, value: max-age=31536000}]
