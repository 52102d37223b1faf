apiVersion: kustomize.toolkit.fluxcd.io/v1
kind: Kustomization
metadata: {name: shop, namespace: flux-system}
spec:
  interval: 10m
  # Also covers the first run, which fails until the release has installed the CRDs.
  retryInterval: 30s
  timeout: 5m
  path: ./examples/cluster
  prune: true
  wait: true
  sourceRef: {kind: GitRepository, name: sluice}
  healthCheckExprs:
    # Without these, Flux takes a Gateway or a route to be healthy as soon as it exists.
    - apiVersion: gateway.networking.k8s.io/v1
      kind: Gateway
      current: >-
        status.conditions.exists(c, c.type == 'Programmed' && c.status == 'True' &&
          c.observedGeneration == metadata.generation)
      failed: >-
        status.conditions.exists(c, c.type in ['Accepted', 'Programmed'] && c.status == 'False' &&
          !(c.reason in ['Pending', 'AddressNotAssigned']) && c.observedGeneration == metadata.generation)
    - &route
      apiVersion: gateway.networking.k8s.io/v1
      kind: HTTPRoute
      current: >-
        status.parents.exists(p, p.conditions.exists(c, c.type == 'Accepted' && c.status == 'True' &&
          c.observedGeneration == metadata.generation))
      failed: >-
        status.parents.exists(p, p.conditions.exists(c, c.observedGeneration == metadata.generation &&
          (c.type == 'PartiallyInvalid' || c.type in ['Accepted', 'ResolvedRefs'] && c.status == 'False')))
    - {<<: *route, kind: GRPCRoute}
    # Flux waits for Sluice's kinds unaided. These make a broken one fail at once, not at the timeout.
    # A Canary fails on a rollback. To wait for its last step too, test Complete in `current` and raise the timeout.
    - &ready
      apiVersion: gateway.sluice.dev/v1alpha1
      kind: AuthPolicy
      current: status.conditions.exists(c, c.type == 'Ready' && c.status == 'True')
      failed: status.conditions.exists(c, c.type == 'Ready' && c.status == 'False')
    - {<<: *ready, kind: Consumer}
    - {<<: *ready, kind: RateLimitPolicy}
    - {<<: *ready, kind: CachePolicy}
    - {<<: *ready, kind: ValidationPolicy}
    - {<<: *ready, kind: TransformPolicy}
    - {<<: *ready, kind: HTTPPolicy}
    - {<<: *ready, kind: BackendPolicy}
    - {<<: *ready, kind: Canary}
    - {<<: *ready, kind: Composition}
    - {<<: *ready, kind: GatewayParameters}
