apiVersion: gateway.networking.k8s.io/v1
kind: HTTPRoute
metadata: {name: orders, namespace: orders}
spec:
  parentRefs: [{name: edge, namespace: platform, sectionName: https}]
  rules:
    - matches: [{path: {value: /orders}}]
      backendRefs: [{name: orders, port: 80}]
---
apiVersion: v1
kind: Service
metadata: {name: orders, namespace: orders}
spec:
  selector: {app: echo}
  ports: [{port: 80, targetPort: 3000}]
---
apiVersion: gateway.sluice.dev/v1alpha1
kind: AuthPolicy
metadata: {name: keys, namespace: orders}
spec:
  targetRefs:
    - {group: gateway.networking.k8s.io, kind: HTTPRoute, name: orders}
  authentication:
    - name: apps
      apiKey:
        header: X-API-Key
        consumerSelector:
          matchLabels: {api: orders}
    # The platform's Consumer has no key of this team's, and the rule below decides on it.
    - {name: keyless, anonymous: {}}
  authorization:
    - name: apps-or-platform
      expression: >-
        consumer.namespace == 'orders' ||
        (consumer.namespace == 'platform' && 'orders:read' in consumer.scopes && request.method == 'GET')
---
apiVersion: gateway.sluice.dev/v1alpha1
kind: RateLimitPolicy
metadata: {name: per-app, namespace: orders}
spec:
  targetRefs:
    - {group: gateway.networking.k8s.io, kind: HTTPRoute, name: orders}
  limits:
    # identity.subject would count the platform's user.
    - {name: per-app, requests: 5, window: 1m, by: [consumer.namespace, consumer.name]}
---
apiVersion: gateway.sluice.dev/v1alpha1
kind: TransformPolicy
metadata: {name: version, namespace: orders}
spec:
  targetRefs:
    - {group: gateway.networking.k8s.io, kind: HTTPRoute, name: orders}
  pathRegex: {pattern: ^/orders, replacement: /v2/orders}
---
apiVersion: gateway.sluice.dev/v1alpha1
kind: Consumer
metadata: {name: mobile, namespace: orders, labels: {api: orders}}
spec:
  apiKeys:
    # The hash of "mobile-demo-key".
    - {name: demo, sha256: 9dc7a754f3aa57422490883a51ac6f0aad87a4a6d0a2f6c21d360de2c4b2cdec}
---
apiVersion: gateway.sluice.dev/v1alpha1
kind: Consumer
metadata: {name: kiosk, namespace: orders, labels: {api: orders}}
spec:
  apiKeys:
    # The hash of "kiosk-demo-key".
    - {name: demo, sha256: 4f26294666687eb832087ceb8b1e1f14dabe545f42b1c91a0b0f3b475de46c64}
