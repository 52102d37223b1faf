Gateway edge:
  spec:
    gatewayClassName: sluice
    allowedListeners: {namespaces: {from: All}}
    listeners: [{name: http, port: 80, protocol: HTTP}, {name: raw, port: 81, protocol: TCP}]
ListenerSet team/set: {spec: {parentRef: {name: edge, namespace: default}, listeners: [{name: http, port: 82, protocol: HTTP}]}}
HTTPRoute team/app: {spec: {parentRefs: [{kind: ListenerSet, name: set}]}}
HTTPRoute shop:
  spec:
    parentRefs: [{name: edge}]
    rules:
      - name: plain
      - name: targeted
      - filters: [{type: ExtensionRef, extensionRef: {group: gateway.sluice.dev, kind: RateLimitPolicy, name: by-filter}}]
AuthPolicy platform: {spec: {targetRefs: [&edge {group: gateway.networking.k8s.io, kind: Gateway, name: edge}], authentication: &open [{name: all, anonymous: {}}]}}
AuthPolicy route: {spec: {targetRefs: [{group: gateway.networking.k8s.io, kind: HTTPRoute, name: shop}], authentication: *open}}
RateLimitPolicy fallback: {spec: {targetRefs: [*edge], inheritance: Default, limits: &limits [{name: all, requests: 1, window: 1s}]}}
RateLimitPolicy rule: {spec: {targetRefs: [{group: gateway.networking.k8s.io, kind: HTTPRoute, name: shop, sectionName: targeted}], limits: *limits}}
RateLimitPolicy by-filter: {spec: {limits: *limits}}
RateLimitPolicy unused: {spec: {limits: *limits}}
AuthPolicy listener: {spec: {targetRefs: [{group: gateway.networking.k8s.io, kind: Gateway, name: edge, sectionName: http}], authentication: *open}}
