Secret cert: {data: {tls.crt: CERT, tls.key: KEY}}
Gateway edge:
  spec:
    gatewayClassName: sluice
    listeners:
      - {name: any, port: 443, protocol: HTTPS, tls: {certificateRefs: [{name: cert}], options: {}}}
      - name: strict
        port: 443
        protocol: HTTPS
        hostname: strict.test
        tls: {certificateRefs: [{name: cert}], options: &options {example.com/min-version: '1.3'}}
Service web: {spec: {ports: [{port: 80}]}}
HTTPRoute web: {spec: {parentRefs: [{name: edge, sectionName: any}], rules: [{backendRefs: [{name: web, port: 80}]}]}}
BackendTLSPolicy web:
  spec:
    targetRefs: [{group: '', kind: Service, name: web}]
    validation: {hostname: web.test, wellKnownCACertificates: System}
    options: *options
