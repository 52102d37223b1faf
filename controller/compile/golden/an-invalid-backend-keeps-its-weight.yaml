inCluster: true
Gateway edge: {spec: {gatewayClassName: sluice, listeners: [{name: http, port: 80, protocol: HTTP}]}}
Service web: {spec: {ports: [{port: 80}]}}
Service granted/web: {spec: {ports: [{port: 80}]}}
Service private/web: {spec: {ports: [{port: 80}]}}
Service dns: {spec: {ports: [{port: 53, protocol: UDP}]}}
Service secure: {spec: {ports: [{port: 443, appProtocol: kubernetes.io/wss}]}}
Service outside: {spec: {type: ExternalName, externalName: api.example.com.}}
Service self: {spec: {type: ExternalName, externalName: localhost}}
ReferenceGrant granted/routes:
  spec: {from: [{group: gateway.networking.k8s.io, kind: HTTPRoute, namespace: default}], to: [{group: '', kind: Service, name: web}]}
ReferenceGrant private/other-kind:
  spec: {from: [{group: gateway.networking.k8s.io, kind: GRPCRoute, namespace: default}], to: [{group: '', kind: Service}]}
HTTPRoute shop:
  spec:
    parentRefs: [{name: edge}]
    rules:
      - filters: [{type: RequestMirror, requestMirror: {backendRef: {name: gone, port: 80}}}]
        backendRefs:
          - {name: web, namespace: granted, port: 80}
          - {name: outside, port: 8443}
          - {name: web, namespace: private, port: 80, weight: 7}
          - {name: web, port: 81}
          - {name: web, kind: Bucket, group: example.com}
          - {name: dns, port: 53}
          - {name: secure, port: 443}
          - {name: self, port: 80}
