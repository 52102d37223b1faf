# For a cluster: everything but local-endpoints.yaml. `sluice run` passes this file over.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [backends.yaml, gateway.yaml, callers.yaml, catalog.yaml, orders.yaml, mobile.yaml]
configMapGenerator:
  - {name: services, namespace: shop, files: [services.mjs]}
