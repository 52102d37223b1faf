# The one route that the platform exempts from its login. A key only raises the limit.
apiVersion: gateway.networking.k8s.io/v1
kind: HTTPRoute
metadata: {name: products, namespace: catalog}
spec:
  parentRefs: [{name: edge, namespace: platform, sectionName: https}]
  rules:
    - matches: [{path: {value: /products}}]
      backendRefs: [{name: catalog, port: 80}]
---
apiVersion: v1
kind: Service
metadata: {name: catalog, namespace: catalog}
spec:
  selector: {app: echo}
  ports: [{port: 80, targetPort: 3000}]
---
apiVersion: gateway.sluice.dev/v1alpha1
kind: AuthPolicy
metadata: {name: keys, namespace: catalog}
spec:
  targetRefs:
    - {group: gateway.networking.k8s.io, kind: HTTPRoute, name: products}
  authentication:
    - name: apps
      apiKey:
        header: X-API-Key
        consumerSelector:
          matchLabels: {api: catalog}
    - {name: anyone, anonymous: {}}
---
apiVersion: gateway.sluice.dev/v1alpha1
kind: RateLimitPolicy
metadata: {name: per-caller, namespace: catalog}
spec:
  targetRefs:
    - {group: gateway.networking.k8s.io, kind: HTTPRoute, name: products}
  limits:
    - {name: anyone, when: '!has(consumer.name)', requests: 30, window: 1m, by: [source.ip]}
    - {name: per-app, when: has(consumer.name), requests: 600, window: 1m, by: [consumer.name]}
---
apiVersion: gateway.sluice.dev/v1alpha1
kind: Consumer
metadata: {name: crawler, namespace: catalog, labels: {api: catalog}}
spec:
  apiKeys:
    # The hash of "crawler-demo-key".
    - {name: demo, sha256: 980d61e47713dcf35f7c4232fb77bcfea4bfde0f3b479c9da047d3a32b8ed698}
