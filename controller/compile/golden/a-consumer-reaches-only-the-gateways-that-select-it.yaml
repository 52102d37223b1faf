Gateway edge: {spec: {gatewayClassName: sluice, listeners: [{name: http, port: 80, protocol: HTTP}]}}
Gateway inner: {spec: {gatewayClassName: sluice, listeners: [{name: http, port: 80, protocol: HTTP}]}}
HTTPRoute shop: {spec: {parentRefs: [{name: edge}]}}
AuthPolicy keys:
  spec:
    targetRefs: [{group: gateway.networking.k8s.io, kind: HTTPRoute, name: shop}]
    authentication: [{name: partners, apiKey: {header: X-API-Key, consumerSelector: {matchLabels: {api: shop}}}}]
Secret acme: {data: {key: an-example-key-of-some-length}}
Consumer acme: {metadata: &shop {labels: {api: shop}}, spec: &acme {apiKeys: [{secretRef: {name: acme, key: key}}]}}
Consumer unselected: {spec: *acme}
Consumer no-secret: {metadata: *shop, spec: {apiKeys: [{secretRef: {name: gone, key: key}}]}}
Secret other/acme: {data: {key: another-example-key-of-some-length}}
Consumer other/outsider: {metadata: *shop, spec: *acme}
