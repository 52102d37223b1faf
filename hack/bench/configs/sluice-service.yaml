apiVersion: v1
kind: Service
metadata: {name: '@NAME@'}
spec:
  ports: [{name: http, port: 80}]
---
apiVersion: discovery.k8s.io/v1
kind: EndpointSlice
metadata:
  name: '@NAME@'
  labels: {kubernetes.io/service-name: '@NAME@'}
addressType: IPv4
ports: [{name: http, port: @BACKEND_PORT@}]
endpoints: [{addresses: [127.0.0.1]}]
