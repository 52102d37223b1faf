# What cert-manager makes while a challenge is open, and then deletes. Leave it out of a real cluster.
apiVersion: gateway.networking.k8s.io/v1
kind: HTTPRoute
metadata:
  name: cm-acme-http-solver-x7k2p
  namespace: platform
  labels: {acme.cert-manager.io/http01-solver: 'true'}
spec:
  parentRefs: [{kind: Gateway, name: edge, namespace: platform, sectionName: http}]
  hostnames: [localhost]
  rules:
    - matches:
        - path: {type: Exact, value: /.well-known/acme-challenge/demo-token}
      backendRefs: [{name: cm-acme-http-solver-9fq4d, port: 8089, weight: 1}]
---
apiVersion: v1
kind: Service
metadata: {name: cm-acme-http-solver-9fq4d, namespace: platform}
spec:
  selector: {app: echo}
  ports: [{port: 8089, targetPort: 3000}]
