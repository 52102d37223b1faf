Gateway edge: {spec: {gatewayClassName: sluice, listeners: [{name: http, port: 80, protocol: HTTP}, {name: raw, port: 81, protocol: TCP}]}}
HTTPRoute shop:
  spec:
    parentRefs: [{name: edge}]
    rules:
      - name: no-secret
      - name: malformed
      - name: admin
      - filters: [{type: ExtensionRef, extensionRef: {group: gateway.sluice.dev, kind: AuthPolicy, name: not-yet}}]
AuthPolicy fallback:
  spec: {targetRefs: [{group: gateway.networking.k8s.io, kind: Gateway, name: edge}], inheritance: Default, authentication: &open [{name: all, anonymous: {}}]}
AuthPolicy no-secret:
  spec:
    targetRefs: [{group: gateway.networking.k8s.io, kind: HTTPRoute, name: shop, sectionName: no-secret}]
    authentication: [{name: users, jwt: {issuer: 'https://login.test', audiences: [shop], jwks: {secretRef: {name: keys, key: jwks}}}}]
Secret other/keys: {data: {jwks: not for this namespace}}
AuthPolicy malformed: {spec: {targetRef: {kind: httproute, name: shop, sectionName: malformed}, authentication: 7}}
AuthPolicy misspelt: {spec: {targetRefs: [{group: gateway.networking.k8s.io, kind: HTTPRoute, name: shop, sectionName: admn}], authentication: *open}}
AuthPolicy on-tcp: {spec: {targetRefs: [{group: gateway.networking.k8s.io, kind: Gateway, name: edge, sectionName: raw}], authentication: *open}}
AuthPolicy other/outsider: {spec: {targetRefs: [{group: gateway.networking.k8s.io, kind: HTTPRoute, name: shop}], authentication: *open}}
