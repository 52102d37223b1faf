apiVersion: gateway.sluice.dev/v1alpha1
kind: AuthPolicy
metadata: {name: orders, namespace: shop}
spec:
  authentication:
    - name: partners
      apiKey:
        header: X-API-Key
        consumerSelector:
          matchLabels: {api: orders}
  forward:
    headers:
      - {name: X-User-ID, expression: identity.subject}
---
apiVersion: gateway.sluice.dev/v1alpha1
kind: Consumer
metadata:
  name: acme
  namespace: shop
  labels: {api: orders}
spec:
  apiKeys:
    # The hash of "demo-key". Make a real key with `sluice key new`.
    - sha256: c48a01f49fd0f2cc404bc3cbbc80e91457a3d41bb429a695243de4c61794155c
---
apiVersion: gateway.sluice.dev/v1alpha1
kind: RateLimitPolicy
metadata: {name: orders, namespace: shop}
spec:
  limits:
    - name: per-partner
      requests: 100
      window: 1s
      by: [identity.subject]
