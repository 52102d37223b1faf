# Only for a cluster. Each answers a request with a description of it, as echo.mjs does.
apiVersion: apps/v1
kind: Deployment
metadata: {name: echo, namespace: platform}
spec:
  selector: {matchLabels: {app: echo}}
  template:
    metadata: {labels: {app: echo}}
    spec:
      containers: [{name: echo, image: 'registry.k8s.io/gateway-api/echo-basic:v1.5.1'}]
---
apiVersion: apps/v1
kind: Deployment
metadata: {name: echo, namespace: catalog}
spec:
  selector: {matchLabels: {app: echo}}
  template:
    metadata: {labels: {app: echo}}
    spec:
      containers: [{name: echo, image: 'registry.k8s.io/gateway-api/echo-basic:v1.5.1'}]
---
apiVersion: apps/v1
kind: Deployment
metadata: {name: echo, namespace: orders}
spec:
  selector: {matchLabels: {app: echo}}
  template:
    metadata: {labels: {app: echo}}
    spec:
      containers: [{name: echo, image: 'registry.k8s.io/gateway-api/echo-basic:v1.5.1'}]
---
apiVersion: apps/v1
kind: Deployment
metadata: {name: echo, namespace: billing}
spec:
  selector: {matchLabels: {app: echo}}
  template:
    metadata: {labels: {app: echo}}
    spec:
      containers: [{name: echo, image: 'registry.k8s.io/gateway-api/echo-basic:v1.5.1'}]
