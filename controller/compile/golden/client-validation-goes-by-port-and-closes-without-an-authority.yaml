Secret cert: {data: {tls.crt: CERT, tls.key: KEY}}
ConfigMap ca: {data: {ca.crt: CA}}
Gateway edge:
  spec:
    gatewayClassName: sluice
    allowedListeners: {namespaces: {from: Same}}
    tls:
      backend: {clientCertificateRef: {kind: ConfigMap, name: ca}}
      frontend:
        default: {validation: {caCertificateRefs: [&ca {group: '', kind: ConfigMap, name: ca}]}}
        perPort:
          - {port: 441, tls: {validation: {mode: AllowInsecureFallback, caCertificateRefs: [*ca]}}}
          - {port: 442, tls: {validation: {caCertificateRefs: [{group: '', kind: Service, name: ca}]}}}
          - {port: 444, tls: {}}
    listeners:
      - {name: optional, port: 441, protocol: HTTPS, tls: &tls {certificateRefs: [{name: cert}]}}
      - {name: closed, port: 442, protocol: HTTPS, tls: *tls}
      - {name: exempt, port: 444, protocol: HTTPS, tls: *tls}
ListenerSet team: {spec: {parentRef: {name: edge}, listeners: [{name: bound, port: 443, protocol: HTTPS, tls: *tls}]}}
