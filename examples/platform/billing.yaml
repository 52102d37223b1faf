apiVersion: gateway.networking.k8s.io/v1
kind: HTTPRoute
metadata: {name: invoices, namespace: billing}
spec:
  parentRefs: [{name: edge, namespace: platform, sectionName: https}]
  rules:
    - matches: [{path: {value: /invoices}}]
      backendRefs: [{name: billing, port: 80}]
---
# No policy of this team's covers it yet, so the platform denies every request.
apiVersion: gateway.networking.k8s.io/v1
kind: HTTPRoute
metadata: {name: drafts, namespace: billing}
spec:
  parentRefs: [{name: edge, namespace: platform, sectionName: https}]
  rules:
    - matches: [{path: {value: /drafts}}]
      backendRefs: [{name: billing, port: 80}]
---
apiVersion: v1
kind: Service
metadata: {name: billing, namespace: billing}
spec:
  selector: {app: echo}
  ports: [{port: 80, targetPort: 3000}]
---
apiVersion: gateway.sluice.dev/v1alpha1
kind: AuthPolicy
metadata: {name: keys, namespace: billing}
spec:
  targetRefs:
    - {group: gateway.networking.k8s.io, kind: HTTPRoute, name: invoices}
  authentication:
    - name: apps
      apiKey:
        header: X-API-Key
        consumerSelector:
          matchLabels: {api: billing}
    # The platform's Consumer has no key of this team's, and the rule below decides on it.
    - {name: keyless, anonymous: {}}
  authorization:
    - name: apps-or-platform
      expression: >-
        consumer.namespace == 'billing' ||
        (consumer.namespace == 'platform' && 'billing:read' in consumer.scopes && request.method == 'GET')
---
apiVersion: gateway.sluice.dev/v1alpha1
kind: RateLimitPolicy
metadata: {name: per-app, namespace: billing}
spec:
  targetRefs:
    - {group: gateway.networking.k8s.io, kind: HTTPRoute, name: invoices}
  limits:
    # identity.subject would count the platform's user.
    - {name: per-app, requests: 100, window: 1m, by: [consumer.namespace, consumer.name]}
---
apiVersion: gateway.sluice.dev/v1alpha1
kind: Consumer
metadata: {name: ledger, namespace: billing, labels: {api: billing}}
spec:
  apiKeys:
    # The hash of "ledger-demo-key".
    - {name: demo, sha256: 26e9341575dd3b5d0221f43e8d4eb798334936f874259b8f887581c8b5db4c44}
