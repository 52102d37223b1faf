# Before Kubernetes 1.37, ClusterTrustBundle must be turned on. Conformance needs the class to offer it.
apiVersion: kind.x-k8s.io/v1alpha4
kind: Cluster
featureGates: {ClusterTrustBundle: true}
runtimeConfig: {certificates.k8s.io/v1beta1: 'true'}
