# Only for `sluice run`. In a cluster, Kubernetes writes these from the Services' selectors.
apiVersion: discovery.k8s.io/v1
kind: EndpointSlice
metadata:
  name: cm-acme-http-solver-9fq4d
  namespace: platform
  labels: {kubernetes.io/service-name: cm-acme-http-solver-9fq4d}
addressType: IPv4
ports: [{port: 3000}]
endpoints: [{addresses: [127.0.0.1]}]
---
apiVersion: discovery.k8s.io/v1
kind: EndpointSlice
metadata:
  name: catalog
  namespace: catalog
  labels: {kubernetes.io/service-name: catalog}
addressType: IPv4
ports: [{port: 3000}]
endpoints: [{addresses: [127.0.0.1]}]
---
apiVersion: discovery.k8s.io/v1
kind: EndpointSlice
metadata:
  name: orders
  namespace: orders
  labels: {kubernetes.io/service-name: orders}
addressType: IPv4
ports: [{port: 3000}]
endpoints: [{addresses: [127.0.0.1]}]
---
apiVersion: discovery.k8s.io/v1
kind: EndpointSlice
metadata:
  name: billing
  namespace: billing
  labels: {kubernetes.io/service-name: billing}
addressType: IPv4
ports: [{port: 3000}]
endpoints: [{addresses: [127.0.0.1]}]
