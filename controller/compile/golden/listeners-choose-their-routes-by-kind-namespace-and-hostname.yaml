GatewayClass other: {spec: {controllerName: example.com/other}}
Gateway theirs: {spec: {gatewayClassName: other, listeners: [{name: http, port: 80, protocol: HTTP}]}}
Gateway edge:
  spec:
    gatewayClassName: sluice
    defaultScope: All
    listeners:
      - {name: own, port: 80, protocol: HTTP, hostname: '*.example.com'}
      - name: team
        port: 81
        protocol: HTTP
        allowedRoutes:
          kinds: [{kind: HTTPRoute}, {kind: TCPRoute}]
          namespaces: {from: Selector, selector: {matchLabels: {kubernetes.io/metadata.name: team}}}
HTTPRoute narrowed:
  spec:
    parentRefs: [{name: edge, port: 80}, {name: edge, sectionName: own}, {name: theirs}]
    hostnames: [a.example.com, '*.com', example.com]
HTTPRoute elsewhere: {spec: {parentRefs: [{name: edge}], hostnames: [example.org]}}
HTTPRoute not-ours: {spec: {parentRefs: [{name: theirs}]}}
HTTPRoute team/by-default: {spec: {useDefaultGateways: All}}
HTTPRoute stranger/shop: {spec: {parentRefs: [{name: edge, namespace: default}]}}
TCPRoute raw: {spec: {parentRefs: [{name: edge}]}}
