# For a cluster: everything but local-endpoints.yaml and cases.yaml. `sluice run` passes this file over.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - namespaces.yaml
  - certificate.yaml
  - gateway.yaml
  - access.yaml
  - acme.yaml
  - catalog.yaml
  - orders.yaml
  - billing.yaml
  - backends.yaml
