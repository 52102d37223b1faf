apiVersion: gateway.networking.k8s.io/v1
kind: HTTPRoute
metadata: {name: orders, namespace: shop}
spec:
  parentRefs: [{name: web}]
  rules:
    - matches: [{path: {type: PathPrefix, value: /orders}}]
      filters:
        - {type: ExtensionRef, extensionRef: {group: gateway.sluice.dev, kind: AuthPolicy, name: customers}}
        - {type: ExtensionRef, extensionRef: {group: gateway.sluice.dev, kind: RateLimitPolicy, name: plans}}
        - {type: ExtensionRef, extensionRef: {group: gateway.sluice.dev, kind: TransformPolicy, name: cards}}
        - {type: ExtensionRef, extensionRef: {group: gateway.sluice.dev, kind: ValidationPolicy, name: orders}}
      backendRefs: [{name: orders, port: 80}]
---
apiVersion: gateway.sluice.dev/v1alpha1
kind: ValidationPolicy
metadata: {name: orders, namespace: shop}
spec:
  maxBodySize: 16Ki
  openAPI:
    inline: |
      openapi: 3.1.0
      info: {title: Orders, version: '1'}
      paths:
        /orders:
          get: {}
          post:
            requestBody:
              required: true
              content:
                application/json:
                  schema:
                    type: object
                    required: [sku, quantity]
                    additionalProperties: false
                    properties:
                      sku: {type: string, pattern: '^[A-Z]+-[0-9]+$'}
                      quantity: {type: integer, minimum: 1, maximum: 99}
---
# The steps are short, so that you can watch them. Give a real release minutes and more requests.
apiVersion: gateway.sluice.dev/v1alpha1
kind: Canary
metadata: {name: orders, namespace: shop}
spec:
  targetRef: {group: gateway.networking.k8s.io, kind: HTTPRoute, name: orders}
  backendRef: {name: orders-v2, port: 80}
  steps: [25, 50, 100]
  stepDuration: 10s
  analysis: {minRequests: 20, maxErrorPercent: 1, maxLatencyIncreasePercent: 100}
