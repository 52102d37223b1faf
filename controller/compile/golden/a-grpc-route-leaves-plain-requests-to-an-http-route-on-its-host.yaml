Gateway edge: {spec: {gatewayClassName: sluice, listeners: [{name: http, port: 80, protocol: HTTP}]}}
HTTPRoute first: {metadata: {creationTimestamp: '2025-01-01T00:00:00Z'}, spec: {parentRefs: &edge [{name: edge}], hostnames: ['*.a.test']}}
GRPCRoute second: {metadata: {creationTimestamp: '2025-02-01T00:00:00Z'}, spec: {parentRefs: *edge, hostnames: [x.a.test, b.test]}}
HTTPRoute third: {metadata: {creationTimestamp: '2025-03-01T00:00:00Z'}, spec: {parentRefs: *edge, hostnames: [b.test]}}
GRPCRoute unnamed: {spec: {parentRefs: *edge}}
