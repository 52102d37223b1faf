Gateway edge: {spec: {gatewayClassName: sluice, listeners: [{name: http, port: 80, protocol: HTTP}]}}
Service web: {spec: {ports: [{port: 80}]}}
Service shadow: {spec: {ports: [{port: 80, appProtocol: kubernetes.io/h2c}]}}
Service unused: {spec: {ports: [{port: 80}]}}
HTTPRoute shop:
  spec:
    parentRefs: [{name: edge}]
    hostnames: [shop.example.com]
    rules:
      - name: matches
        matches:
          - path: {value: /%7Ecart/}
            method: POST
            headers: [{name: X-Tier, value: gold}, {name: x-tier, value: ignored}]
            queryParams: [{name: a, type: RegularExpression, value: '\d+'}, {name: A, value: x}]
          - path: {type: RegularExpression, value: '/v[12]/.*'}
        timeouts: {request: 1m30s, backendRequest: 99999h}
        retry: {codes: [503], attempts: 50}
        sessionPersistence: {absoluteTimeout: 1h, cookieConfig: {lifetimeType: Permanent}}
      - name: filters
        filters:
          - type: RequestHeaderModifier
            requestHeaderModifier: {set: [{name: Host, value: 'inner:8080'}, {name: X-A, value: b}], remove: [X-B]}
          - {type: URLRewrite, urlRewrite: {path: {type: ReplacePrefixMatch, replacePrefixMatch: ''}}}
          - {type: RequestMirror, requestMirror: {backendRef: {name: shadow, port: 80}, percent: 20}}
          - {type: RequestMirror, requestMirror: {backendRef: {name: shadow, port: 80}, fraction: {numerator: 1, denominator: 8}}}
          - {type: CORS, cors: {allowOrigins: ['https://*.example.com'], allowHeaders: [X-A]}}
        backendRefs:
          - name: web
            port: 80
            weight: 3
            filters: [{type: ResponseHeaderModifier, responseHeaderModifier: {add: [{name: Via, value: web}]}}]
      - filters: [{type: RequestRedirect, requestRedirect: {scheme: https}}]
GRPCRoute api:
  spec:
    parentRefs: [{name: edge}]
    hostnames: [api.example.com]
    rules:
      - matches: [{method: {service: shop.Cart, method: Add}}, {headers: [{name: X-Tier, value: gold}]}]
        backendRefs: [{name: web, port: 80}]
        sessionPersistence: {type: Header, sessionName: X-Session}
