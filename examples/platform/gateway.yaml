apiVersion: gateway.networking.k8s.io/v1
kind: Gateway
metadata: {name: edge, namespace: platform}
spec:
  gatewayClassName: sluice
  listeners:
    # Takes routes from its own namespace alone, which is where cert-manager puts its challenges.
    - {name: http, protocol: HTTP, port: 8080}
    - name: https
      protocol: HTTPS
      port: 8443
      tls:
        certificateRefs: [{name: edge-tls}]
      allowedRoutes:
        namespaces:
          from: Selector
          selector:
            matchLabels: {example.com/edge: allowed}
---
apiVersion: gateway.sluice.dev/v1alpha1
kind: HTTPPolicy
metadata: {name: https, namespace: platform}
spec:
  targetRefs:
    - {group: gateway.networking.k8s.io, kind: Gateway, name: edge}
  inheritance: Enforced
  requireHTTPS: true
  response:
    headers:
      set: [{name: Strict-Transport-Security, value: max-age=31536000}]
---
apiVersion: gateway.sluice.dev/v1alpha1
kind: TransformPolicy
metadata: {name: compression, namespace: platform}
spec:
  targetRefs:
    - {group: gateway.networking.k8s.io, kind: Gateway, name: edge}
  # Without this, a team's own TransformPolicy would take its place.
  inheritance: Enforced
  compression: {minSize: 64}
