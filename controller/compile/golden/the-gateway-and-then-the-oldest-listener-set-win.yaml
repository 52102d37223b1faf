Namespace team: {metadata: {labels: {edge: allowed}}}
Gateway edge:
  spec:
    gatewayClassName: sluice
    allowedListeners: {namespaces: {from: Selector, selector: {matchLabels: {edge: allowed}}}}
    listeners: [{name: http, port: 80, protocol: HTTP, hostname: example.com}]
ListenerSet team/older:
  metadata: {creationTimestamp: '2025-01-01T00:00:00Z'}
  spec:
    parentRef: &edge {name: edge, namespace: default}
    listeners: [&own {name: own, port: 80, protocol: HTTP, hostname: team.example.com}, {name: raw, port: 80, protocol: TCP}]
ListenerSet team/newer: {metadata: {creationTimestamp: '2025-02-01T00:00:00Z'}, spec: {parentRef: *edge, listeners: [*own]}}
ListenerSet stranger/set: {spec: {parentRef: *edge, listeners: [{name: own, port: 81, protocol: HTTP}]}}
HTTPRoute team/shop:
  spec:
    parentRefs:
      - {kind: ListenerSet, name: older}
      - {name: edge, namespace: default, sectionName: own}
      - {kind: ListenerSet, name: set, namespace: stranger}
