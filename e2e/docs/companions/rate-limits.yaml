apiVersion: gateway.networking.k8s.io/v1
kind: HTTPRoute
metadata: {name: reports}
spec:
  parentRefs: [{name: edge}]
  rules:
    - matches: [{path: {value: /reports}}]
      backendRefs: [{name: orders, port: 80}]
