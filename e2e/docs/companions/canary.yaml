apiVersion: v1
kind: Secret
metadata: {name: release-hook}
stringData: {secret: whsec_b25seSBhbiBleGFtcGxlLCBuZXZlciBhIHNlY3JldA==}
---
apiVersion: v1
kind: Service
metadata: {name: orders-v2}
spec:
  ports: [{port: 80}]
---
apiVersion: discovery.k8s.io/v1
kind: EndpointSlice
metadata:
  name: orders-v2
  labels: {kubernetes.io/service-name: orders-v2}
addressType: IPv4
ports: [{port: 3000}]
endpoints: [{addresses: [127.0.0.1]}]
