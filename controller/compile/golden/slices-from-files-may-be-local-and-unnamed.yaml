Gateway edge: {spec: {gatewayClassName: sluice, listeners: [{name: http, port: 80, protocol: HTTP}]}}
Service web: {spec: {ports: [{name: http, port: 80}]}}
HTTPRoute shop: {spec: {parentRefs: [{name: edge}], rules: [{backendRefs: [{name: web, port: 80}]}]}}
EndpointSlice unnamed:
  metadata: &web {labels: {kubernetes.io/service-name: web}}
  ports: [{port: 3000}]
  endpoints: [{addresses: [127.0.0.1, 127.0.0.2]}]
EndpointSlice misnamed: {metadata: *web, ports: [{name: htpp, port: 3000}], endpoints: [{addresses: [localhost]}]}
EndpointSlice unlabelled: {ports: [{port: 3000}]}
