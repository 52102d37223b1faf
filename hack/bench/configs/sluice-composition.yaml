# Its match is exact, so it takes the benchmark's request from the plain route.
apiVersion: gateway.networking.k8s.io/v1
kind: HTTPRoute
metadata: {name: home}
spec:
  parentRefs: [{name: bench}]
  rules:
    - matches: [{path: {type: Exact, value: /orders/42}}]
      backendRefs: [{group: gateway.sluice.dev, kind: Composition, name: home}]
---
apiVersion: gateway.sluice.dev/v1alpha1
kind: Composition
metadata: {name: home}
spec:
  calls: @CALLS@
