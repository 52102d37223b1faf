apiVersion: v1
kind: Namespace
metadata:
  name: shop
  labels:
    pod-security.kubernetes.io/enforce: restricted
---
apiVersion: v1
kind: Service
metadata: {name: catalog, namespace: shop}
spec:
  selector: {app: services}
  ports: [{port: 80, targetPort: 3001}]
---
apiVersion: v1
kind: Service
metadata: {name: accounts, namespace: shop}
spec:
  selector: {app: services}
  ports: [{port: 80, targetPort: 3002}]
---
apiVersion: v1
kind: Service
metadata: {name: orders, namespace: shop}
spec:
  selector: {app: services}
  ports: [{port: 80, targetPort: 3003}]
---
apiVersion: v1
kind: Service
metadata: {name: orders-v2, namespace: shop}
spec:
  selector: {app: services}
  ports: [{port: 80, targetPort: 3004}]
---
# One pod plays all four services. `sluice run` skips a Deployment.
apiVersion: apps/v1
kind: Deployment
metadata: {name: services, namespace: shop}
spec:
  selector:
    matchLabels: {app: services}
  template:
    metadata:
      labels: {app: services}
    spec:
      terminationGracePeriodSeconds: 1
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: services
          # Any image with Node will do, and the test cluster has this one.
          image: sluice:dev
          command: [node, /shop/services.mjs]
          env: [{name: LISTEN_ON, value: 0.0.0.0}]
          volumeMounts: [{name: code, mountPath: /shop}]
          readinessProbe:
            tcpSocket: {port: 3004}
            periodSeconds: 1
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
      volumes:
        - {name: code, configMap: {name: services}}
