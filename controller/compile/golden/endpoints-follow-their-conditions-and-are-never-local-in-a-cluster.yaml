inCluster: true
Gateway edge: {spec: {gatewayClassName: sluice, listeners: [{name: http, port: 80, protocol: HTTP}]}}
Service web: {spec: {clusterIP: None, ports: [{name: http, port: 80}, {name: admin, port: 81}]}}
HTTPRoute shop: {spec: {parentRefs: [{name: edge}], rules: [{backendRefs: [{name: web, port: 80}]}]}}
EndpointSlice v4:
  metadata: &web {labels: {kubernetes.io/service-name: web}}
  ports: [{name: admin, port: 9000}, {name: http, port: 3000}]
  endpoints:
    - {addresses: [10.0.0.1]}
    - {addresses: [10.0.0.2], conditions: {ready: false}}
    - {addresses: [10.0.0.3], conditions: {ready: false, serving: true, terminating: true}}
    - {addresses: [10.0.0.4], conditions: {ready: false, serving: false, terminating: true}}
    - {addresses: [127.0.0.1]}
    - {addresses: [169.254.0.9]}
EndpointSlice v6: {metadata: *web, ports: [{name: http, port: 3000}], endpoints: [{addresses: ['fd00::1']}, {addresses: ['::1']}]}
EndpointSlice unnamed: {metadata: *web, ports: [{port: 80}], endpoints: [{addresses: [10.0.0.5]}]}
EndpointSlice empty: {metadata: *web, ports: null, endpoints: null}
EndpointSlice other/v4: {metadata: *web, ports: [{name: http, port: 3000}], endpoints: [{addresses: [10.0.0.6]}]}
