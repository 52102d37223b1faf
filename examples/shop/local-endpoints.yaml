# Only for `sluice run`. In a cluster, Kubernetes writes these from the Services' selectors.
apiVersion: discovery.k8s.io/v1
kind: EndpointSlice
metadata: {name: catalog, namespace: shop, labels: {kubernetes.io/service-name: catalog}}
addressType: IPv4
ports: [{port: 3001}]
endpoints: [{addresses: [127.0.0.1]}]
---
apiVersion: discovery.k8s.io/v1
kind: EndpointSlice
metadata: {name: accounts, namespace: shop, labels: {kubernetes.io/service-name: accounts}}
addressType: IPv4
ports: [{port: 3002}]
endpoints: [{addresses: [127.0.0.1]}]
---
apiVersion: discovery.k8s.io/v1
kind: EndpointSlice
metadata: {name: orders, namespace: shop, labels: {kubernetes.io/service-name: orders}}
addressType: IPv4
ports: [{port: 3003}]
endpoints: [{addresses: [127.0.0.1]}]
---
apiVersion: discovery.k8s.io/v1
kind: EndpointSlice
metadata: {name: orders-v2, namespace: shop, labels: {kubernetes.io/service-name: orders-v2}}
addressType: IPv4
ports: [{port: 3004}]
endpoints: [{addresses: [127.0.0.1]}]
