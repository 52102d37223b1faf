# Who may call, how often, and what they may see. The routes name these policies in filters, so a
# route answers 500 until its policies exist, and is never open.
apiVersion: gateway.sluice.dev/v1alpha1
kind: AuthPolicy
metadata: {name: customers, namespace: shop}
spec:
  authentication:
    - name: keys
      apiKey:
        header: X-API-Key
        consumerSelector:
          matchLabels: {api: shop}
  authorization:
    - name: buyers
      when: request.method == 'POST'
      scopes: [orders:write]
  forward:
    headers:
      - {name: X-User-ID, expression: identity.subject}
---
apiVersion: gateway.sluice.dev/v1alpha1
kind: Consumer
metadata: {name: alice, namespace: shop, labels: {api: shop}}
spec:
  tier: free
  apiKeys:
    # The hash of "alice-demo-key". Make a real key with `sluice key new`.
    - sha256: 0572c17ed012b3efdf9df98db1718f225887132739b8da945d81ac5a7d1fea45
---
apiVersion: gateway.sluice.dev/v1alpha1
kind: Consumer
metadata: {name: acme, namespace: shop, labels: {api: shop}}
spec:
  tier: gold
  scopes: [orders:write, cards:read]
  apiKeys:
    # The hash of "acme-demo-key".
    - sha256: 8676d15d94dabdd1283e6c407e2bb08a7b5c13b4e3667d4795c17172e080a3d4
---
apiVersion: gateway.sluice.dev/v1alpha1
kind: RateLimitPolicy
metadata: {name: plans, namespace: shop}
spec:
  limits:
    - {name: free, when: identity.tier != 'gold', requests: 10, window: 1m, by: [identity.subject]}
    - {name: gold, when: identity.tier == 'gold', requests: 200, window: 1s, by: [identity.subject]}
---
apiVersion: gateway.sluice.dev/v1alpha1
kind: TransformPolicy
metadata: {name: cards, namespace: shop}
spec:
  response:
    json:
      mask:
        - {path: '**.card', keepLast: 4, when: "!('cards:read' in identity.scopes)"}
