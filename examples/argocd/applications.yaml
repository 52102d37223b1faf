apiVersion: argoproj.io/v1alpha1
kind: Application
metadata: {name: sluice, namespace: argocd}
spec:
  project: default
  destination: {server: https://kubernetes.default.svc, namespace: sluice-system}
  source:
    # Your copy of this repository, and the registry that you pushed the image to.
    repoURL: https://git.example.com/platform/sluice.git
    targetRevision: main
    path: charts/sluice
    helm:
      valuesObject:
        image: {repository: registry.example.com/sluice, tag: 0.1.0}
  syncPolicy:
    automated: {prune: true, selfHeal: true}
    syncOptions: [CreateNamespace=true, ServerSideApply=true]
---
apiVersion: argoproj.io/v1alpha1
kind: Application
metadata: {name: shop, namespace: argocd}
spec:
  project: default
  destination: {server: https://kubernetes.default.svc, namespace: shop}
  source:
    repoURL: https://git.example.com/platform/sluice.git
    targetRevision: main
    path: examples/cluster
  syncPolicy:
    automated: {prune: true, selfHeal: true}
    # Retries until the other Application has installed the CRDs.
    retry: {limit: 10}
