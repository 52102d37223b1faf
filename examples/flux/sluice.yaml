apiVersion: source.toolkit.fluxcd.io/v1
kind: GitRepository
metadata: {name: sluice, namespace: flux-system}
spec:
  interval: 5m
  # Your copy of this repository.
  url: https://git.example.com/platform/sluice.git
  ref: {branch: main}
---
apiVersion: helm.toolkit.fluxcd.io/v2
kind: HelmRelease
metadata: {name: sluice, namespace: flux-system}
spec:
  interval: 10m
  releaseName: sluice
  targetNamespace: sluice-system
  install: {createNamespace: true}
  driftDetection: {mode: enabled}
  chart:
    spec:
      chart: charts/sluice
      reconcileStrategy: Revision
      sourceRef: {kind: GitRepository, name: sluice}
  values:
    # The registry that you pushed the image to.
    image: {repository: registry.example.com/sluice, tag: 0.1.0}
