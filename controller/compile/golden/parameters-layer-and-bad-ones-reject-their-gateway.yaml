CustomResourceDefinition gateways.gateway.networking.k8s.io: {metadata: {annotations: {gateway.networking.k8s.io/bundle-version: v1.6.3}}}
CustomResourceDefinition httproutes.gateway.networking.k8s.io: {metadata: {annotations: {gateway.networking.k8s.io/bundle-version: v1.8.0}}}
CustomResourceDefinition widgets.example.com: {}
GatewayClass sluice:
  spec: {controllerName: sluice.dev/gateway-controller, parametersRef: {group: '', kind: ConfigMap, namespace: system, name: defaults}}
ConfigMap system/defaults: {data: {parameters: 'trustedProxies: [10.0.0.0/8]'}}
GatewayParameters own: {spec: {proxyProtocol: true}}
GatewayParameters typo: {spec: {trustedProxies: 7}}
Gateway edge:
  spec:
    gatewayClassName: sluice
    listeners: &http [{name: http, port: 80, protocol: HTTP}]
    addresses: [{value: 192.0.2.1}, {type: IPAddress}]
    infrastructure: {labels: {team: shop}, parametersRef: {group: gateway.sluice.dev, kind: GatewayParameters, name: own}}
Gateway typo:
  spec: {gatewayClassName: sluice, listeners: *http, infrastructure: {parametersRef: {group: gateway.sluice.dev, kind: GatewayParameters, name: typo}}}
Gateway untrusted:
  spec:
    gatewayClassName: sluice
    listeners: *http
    addresses: [{type: Hostname, value: example.com}]
    infrastructure: {parametersRef: {group: '', kind: ConfigMap, name: defaults}}
