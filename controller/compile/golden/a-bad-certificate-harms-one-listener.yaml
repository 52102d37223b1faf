Secret cert: {data: {tls.crt: CERT, tls.key: KEY}}
Secret mismatched: {data: {tls.crt: CERT, tls.key: OTHER_KEY}}
Secret garbled: {data: {tls.crt: hello, tls.key: KEY}}
Secret private/cert: {data: {tls.crt: CERT, tls.key: KEY}}
Gateway edge:
  spec:
    gatewayClassName: sluice
    tls: {backend: {clientCertificateRef: {name: cert}}}
    listeners:
      - {name: http, port: 80, protocol: HTTP}
      - {name: missing, port: 441, protocol: HTTPS, tls: {certificateRefs: [{name: not-issued-yet}]}}
      - {name: mismatched, port: 442, protocol: HTTPS, tls: {certificateRefs: [{name: mismatched}]}}
      - {name: one-of-two, port: 443, protocol: HTTPS, tls: {certificateRefs: [{name: garbled}, {name: cert}]}}
      - {name: foreign, port: 444, protocol: TLS, tls: {certificateRefs: [{name: cert, namespace: private}]}}
