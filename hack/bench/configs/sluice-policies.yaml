apiVersion: gateway.sluice.dev/v1alpha1
kind: AuthPolicy
metadata: {name: orders}
spec:
  targetRefs:
    - {group: gateway.networking.k8s.io, kind: HTTPRoute, name: orders}
  authentication:
    - name: users
      jwt:
        issuer: '@ISSUER@'
        audiences: ['@AUDIENCE@']
        jwks: {inline: '@JWKS@'}
---
apiVersion: gateway.sluice.dev/v1alpha1
kind: RateLimitPolicy
metadata: {name: orders}
spec:
  targetRefs:
    - {group: gateway.networking.k8s.io, kind: HTTPRoute, name: orders}
  # Falling back to memory would pass for a fast Redis.
  onStoreFailure: Deny
  limits:
    - {name: per-user, requests: @LIMIT@, window: 1m, by: [identity.subject]}
