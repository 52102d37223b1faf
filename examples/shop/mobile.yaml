# The app's home screen in one round trip. The calls go straight to the Services, past the other
# routes, so this route names the policies too.
apiVersion: gateway.networking.k8s.io/v1
kind: HTTPRoute
metadata: {name: mobile, namespace: shop}
spec:
  parentRefs: [{name: web}]
  rules:
    - matches: [{method: GET, path: {type: Exact, value: /mobile/home}}]
      filters:
        - {type: ExtensionRef, extensionRef: {group: gateway.sluice.dev, kind: AuthPolicy, name: customers}}
        - {type: ExtensionRef, extensionRef: {group: gateway.sluice.dev, kind: RateLimitPolicy, name: plans}}
        - {type: ExtensionRef, extensionRef: {group: gateway.sluice.dev, kind: TransformPolicy, name: cards}}
      backendRefs: [{group: gateway.sluice.dev, kind: Composition, name: home}]
---
apiVersion: gateway.sluice.dev/v1alpha1
kind: Composition
metadata: {name: home, namespace: shop}
spec:
  calls:
    - {name: account, backendRef: {name: accounts, port: 80}, path: /account}
    - {name: orders, backendRef: {name: orders, port: 80}, path: /orders}
    # Waits for `account`. The screen can do without it.
    - name: offers
      backendRef: {name: catalog, port: 80}
      path: /offers?region={calls.account.body.region}
      optional: true
      default: []
      timeout: 2s
  response: |
    {'name': calls.account.body.name, 'orders': calls.orders.body.orders, 'offers': calls.offers.body}
