# What examples/quickstart holds besides the objects that the README shows.
apiVersion: v1
kind: Service
metadata:
  name: app
spec:
  ports:
    - port: 80
---
apiVersion: discovery.k8s.io/v1
kind: EndpointSlice
metadata:
  name: app
  labels:
    kubernetes.io/service-name: app
addressType: IPv4
ports:
  - port: 3000
endpoints:
  - addresses: [127.0.0.1]
