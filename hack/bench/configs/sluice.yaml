apiVersion: gateway.networking.k8s.io/v1
kind: Gateway
metadata: {name: bench}
spec:
  gatewayClassName: sluice
  listeners:
    - @LISTENER@
---
apiVersion: gateway.networking.k8s.io/v1
kind: @ROUTE_KIND@
metadata: {name: orders}
spec:
  parentRefs: [{name: bench}]
  rules:
    - matches: [@MATCH@]
      backendRefs: [{name: orders, port: 80}]
