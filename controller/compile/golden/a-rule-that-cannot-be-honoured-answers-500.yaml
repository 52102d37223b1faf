Gateway edge: {spec: {gatewayClassName: sluice, listeners: [{name: http, port: 80, protocol: HTTP}]}}
Service web: {spec: {ports: [{port: 80}]}}
HTTPRoute partly:
  spec:
    parentRefs: [{name: edge}]
    rules:
      - backendRefs: [{name: web, port: 80}]
      - {matches: [{path: {value: /admin}}], filters: [{type: Teleport}], backendRefs: [{name: web, port: 80}]}
      - matches: [{path: {value: /kept}}, {path: {type: RegularExpression, value: '(?=a)'}}]
      - matches: [{path: {type: Glob, value: '/*'}}]
HTTPRoute wholly:
  spec:
    parentRefs: [{name: edge}]
    rules: [{matches: [{path: {value: /new}}], filters: [{type: Teleport}]}]
