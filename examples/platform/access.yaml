# Every caller is a user or one of the platform's Consumers, but on two kinds of route.
apiVersion: gateway.sluice.dev/v1alpha1
kind: AuthPolicy
metadata: {name: login, namespace: platform}
spec:
  targetRefs:
    - {group: gateway.networking.k8s.io, kind: Gateway, name: edge}
  when: >-
    !(route.namespace == 'catalog' && route.name == 'products') &&
    !(route.namespace == 'platform' && 'acme.cert-manager.io/http01-solver' in route.labels)
  authentication:
    - name: users
      jwt:
        issuer: https://login.example.com
        audiences: [api]
        # Verifies demo.token. Leave jwks out, and a real issuer's keys are discovered.
        jwks:
          inline: '{"keys":[{"kty":"OKP","crv":"Ed25519","x":"VL_56mhHgj7eWiO5gnR-52buNgzAgFu4ZvoxpDw1I-U"}]}'
    - name: jobs
      apiKey:
        header: X-Platform-Key
        consumerSelector:
          matchLabels: {api: platform}
  forward:
    headers:
      - {name: X-User-ID, expression: identity.subject}
---
# Gives way on each route whose team has said who may call it.
apiVersion: gateway.sluice.dev/v1alpha1
kind: AuthPolicy
metadata: {name: deny, namespace: platform}
spec:
  targetRefs:
    - {group: gateway.networking.k8s.io, kind: Gateway, name: edge}
  inheritance: Default
  when: >-
    !(route.namespace == 'platform' && 'acme.cert-manager.io/http01-solver' in route.labels)
  authorization:
    - {name: no-team-policy, expression: 'false'}
---
apiVersion: gateway.sluice.dev/v1alpha1
kind: Consumer
metadata: {name: reconciler, namespace: platform, labels: {api: platform}}
spec:
  scopes: [orders:read, billing:read]
  apiKeys:
    # The hash of "reconciler-demo-key". Make a real key with `sluice key new`.
    - {name: demo, sha256: be33cb2bc2ec268dd76e33fc9004e3df1af3b872f86cb9517d531d5a80dcdb34}
