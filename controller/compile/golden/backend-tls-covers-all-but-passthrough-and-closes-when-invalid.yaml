Secret cert: {data: {tls.crt: CERT, tls.key: KEY}}
ConfigMap ca: {data: {ca.crt: CA}}
Gateway edge:
  spec:
    gatewayClassName: sluice
    listeners:
      - {name: http, port: 80, protocol: HTTP}
      - {name: ends, port: 443, protocol: TLS, hostname: a.test, tls: {certificateRefs: [{name: cert}]}}
      - {name: passes, port: 443, protocol: TLS, hostname: b.test, tls: {mode: Passthrough}}
      - {name: dns, port: 53, protocol: UDP}
Service db: {spec: {ports: [{name: main, port: 1}, {name: side, port: 2}, {name: dns, port: 1, protocol: UDP}]}}
Service web: {spec: {ports: [{port: 80}]}}
TLSRoute db: {spec: {parentRefs: [{name: edge}], hostnames: ['*.test'], rules: [{backendRefs: [{name: db, port: 1}]}]}}
UDPRoute dns: {spec: {parentRefs: [{name: edge}], rules: [{backendRefs: [{name: db, port: 1}]}]}}
GRPCRoute api:
  spec:
    parentRefs: [{name: edge}]
    rules: [{filters: [{type: RequestMirror, requestMirror: {backendRef: {name: db, port: 2}}}], backendRefs: [{name: web, port: 80}]}]
BackendTLSPolicy a-whole:
  spec: {targetRefs: [{group: '', kind: Service, name: db}], validation: &system {hostname: db.test, wellKnownCACertificates: System}}
BackendTLSPolicy b-rival: {spec: {targetRefs: [{group: '', kind: Service, name: db}], validation: *system}}
BackendTLSPolicy misspelt: {spec: {targetRefs: [{group: '', kind: Service, name: db, sectionName: mian}], validation: *system}}
BackendTLSPolicy side:
  spec:
    targetRefs: [{group: '', kind: Service, name: db, sectionName: side}]
    validation:
      hostname: side.test
      caCertificateRefs: [{group: '', kind: ConfigMap, name: ca}]
      subjectAltNames: [{type: URI, uri: 'spiffe://test/db'}]
BackendTLSPolicy web:
  spec:
    targetRefs: [{group: '', kind: Service, name: web}]
    validation: {hostname: web.test, caCertificateRefs: [{group: '', kind: ConfigMap, name: gone}]}
