# Start a backend:   python3 -m http.server 3000 --bind 127.0.0.1
# Start the gateway: sluice run examples/quickstart
# Call it:           curl -i http://127.0.0.1:8080/ -H 'X-API-Key: quickstart-key-for-acme'
apiVersion: gateway.networking.k8s.io/v1
kind: Gateway
metadata:
  name: edge
spec:
  gatewayClassName: sluice
  listeners:
    - {name: http, protocol: HTTP, port: 8080}
---
apiVersion: gateway.networking.k8s.io/v1
kind: HTTPRoute
metadata:
  name: app
spec:
  parentRefs:
    - name: edge
  rules:
    # The rule names its policies, so no rename can open it. It answers 500 while one is missing.
    - filters:
        - {type: ExtensionRef, extensionRef: {group: gateway.sluice.dev, kind: AuthPolicy, name: app}}
        - {type: ExtensionRef, extensionRef: {group: gateway.sluice.dev, kind: RateLimitPolicy, name: app}}
      backendRefs:
        - {name: app, port: 80}
