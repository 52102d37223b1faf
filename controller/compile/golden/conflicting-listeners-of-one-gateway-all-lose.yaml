Secret cert: {data: {tls.crt: CERT, tls.key: KEY}}
Gateway edge:
  spec:
    gatewayClassName: sluice
    listeners:
      - {name: twin-a, port: 80, protocol: HTTP, hostname: a.example.com}
      - {name: twin-b, port: 80, protocol: HTTP, hostname: a.example.com}
      - {name: plain, port: 81, protocol: HTTP}
      - {name: raw, port: 81, protocol: TCP}
      - {name: datagrams, port: 81, protocol: UDP}
      - {name: wild, port: 443, protocol: HTTPS, hostname: '*.example.com', tls: &tls {certificateRefs: [{name: cert}]}}
      - {name: within, port: 443, protocol: HTTPS, hostname: a.example.com, tls: *tls}
      - {name: apart, port: 443, protocol: HTTPS, hostname: example.org, tls: *tls}
      - {name: through, port: 443, protocol: TLS, hostname: b.example.com, tls: {mode: Passthrough}}
      - {name: odd, port: 82, protocol: example.com/gopher}
HTTPRoute shop: {spec: {parentRefs: [{name: edge, sectionName: twin-a}]}}
