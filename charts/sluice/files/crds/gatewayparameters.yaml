# Generated from crds/ by `make generate`. Do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: gatewayparameters.gateway.sluice.dev
  annotations:
    helm.sh/resource-policy: keep
spec:
  group: gateway.sluice.dev
  scope: Namespaced
  names:
    kind: GatewayParameters
    listKind: GatewayParametersList
    plural: gatewayparameters
    singular: gatewayparameters
    shortNames:
      - gwparams
    categories:
      - sluice
  versions:
    - name: v1alpha1
      served: true
      storage: true
      subresources:
        status: {}
      additionalPrinterColumns:
        - name: Replicas
          type: integer
          jsonPath: .spec.replicas
        - name: Service
          type: string
          jsonPath: .spec.service.type
        - name: Ready
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].status
        - name: Reason
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].reason
        - name: Age
          type: date
          jsonPath: .metadata.creationTimestamp
      schema:
        openAPIV3Schema:
          type: object
          description: How a Gateway's proxies run, named by the parametersRef of a GatewayClass or a Gateway. A
            Gateway's parameters are laid over its class's, and cannot set the fields marked class only.
          required:
            - spec
          properties:
            apiVersion:
              type: string
            kind:
              type: string
            metadata:
              type: object
            spec:
              description: The desired state of the GatewayParameters.
              type: object
              x-kubernetes-validations:
                - rule: "(has(self.replicas) ? 1 : 0) + (has(self.autoscaling) ? 1 : 0) <= 1"
                  message: set at most one of replicas, autoscaling
                - rule: "!has(self.proxyProtocolOptional) || !self.proxyProtocolOptional || (has(self.proxyProtocol) &&
                    self.proxyProtocol)"
                  message: "proxyProtocolOptional needs proxyProtocol: true beside it"
              properties:
                workload:
                  description: "Class only. A DaemonSet runs one proxy pod on each node. Default: Deployment."
                  type: string
                  enum:
                    - Deployment
                    - DaemonSet
                replicas:
                  description: "A fixed number of proxy pods. Default: 2."
                  type: integer
                  minimum: 1
                  maximum: 1000
                autoscaling:
                  description: Scales the proxy pods by their CPU use.
                  type: object
                  required:
                    - minReplicas
                    - maxReplicas
                  x-kubernetes-validations:
                    - rule: self.minReplicas <= self.maxReplicas
                      message: minReplicas must not be above maxReplicas
                  properties:
                    minReplicas:
                      type: integer
                      minimum: 1
                      maximum: 1000
                      description: The fewest pods.
                    maxReplicas:
                      type: integer
                      minimum: 1
                      maximum: 1000
                      description: The most pods.
                    targetCPUUtilization:
                      description: "The average CPU use to aim for, as a percentage of the request. Default: 70."
                      type: integer
                      minimum: 1
                      maximum: 1000
                disruptionBudget:
                  description: Limits voluntary evictions.
                  type: object
                  properties:
                    enabled:
                      description: "Whether there is a PodDisruptionBudget. Default: true."
                      type: boolean
                    maxUnavailable:
                      description: "How many pods a node drain may take at once. Never 0, which would block drains. Default: 1."
                      x-kubernetes-int-or-string: true
                      minimum: 0
                      maxLength: 64
                      pattern: ^([1-9][0-9]?|100)%$
                spreading:
                  description: "How pods are spread. Default: over zones if possible. They always prefer separate nodes."
                  maxItems: 4
                  type: array
                  x-kubernetes-list-type: map
                  x-kubernetes-list-map-keys:
                    - topologyKey
                  items:
                    type: object
                    required:
                      - topologyKey
                    properties:
                      topologyKey:
                        type: string
                        maxLength: 317
                        pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*\/)?[A-Za-z0-9]([-A-Za-z0-9_.]{0,61}[A-Za-z0-9])?$
                        description: The node label whose values the pods are spread over.
                      maxSkew:
                        description: "The largest difference in pods. Default: 1."
                        type: integer
                        minimum: 1
                        maximum: 1000
                      whenUnsatisfiable:
                        description: "What happens to a pod that cannot keep to it. Default: ScheduleAnyway."
                        type: string
                        enum:
                          - ScheduleAnyway
                          - DoNotSchedule
                resources:
                  description: CPU and memory of each proxy pod.
                  type: object
                  properties:
                    requests:
                      description: "What the scheduler reserves. Default: 100m and 128Mi."
                      type: object
                      properties:
                        cpu:
                          description: Cores, such as 1 or 250m.
                          x-kubernetes-int-or-string: true
                          minimum: 0
                          maxLength: 64
                          pattern: ^([0-9]{1,15}(?:\.[0-9]{1,9})?)(Ki|Mi|Gi|Ti|m|k|M|G|T)?$
                        memory:
                          description: Bytes, such as 256Mi.
                          x-kubernetes-int-or-string: true
                          minimum: 0
                          maxLength: 64
                          pattern: ^([0-9]{1,15}(?:\.[0-9]{1,9})?)(Ki|Mi|Gi|Ti|m|k|M|G|T)?$
                    limits:
                      description: "What a pod cannot exceed. Default: no CPU limit, and 512Mi."
                      type: object
                      properties:
                        cpu:
                          description: Cores, such as 1 or 250m.
                          x-kubernetes-int-or-string: true
                          minimum: 0
                          maxLength: 64
                          pattern: ^([0-9]{1,15}(?:\.[0-9]{1,9})?)(Ki|Mi|Gi|Ti|m|k|M|G|T)?$
                        memory:
                          description: Bytes, such as 256Mi.
                          x-kubernetes-int-or-string: true
                          minimum: 0
                          maxLength: 64
                          pattern: ^([0-9]{1,15}(?:\.[0-9]{1,9})?)(Ki|Mi|Gi|Ti|m|k|M|G|T)?$
                workers:
                  description: "Threads that serve in each pod, from 1 to 64, or Auto to follow the pod's CPU limit. Default:
                    1."
                  x-kubernetes-int-or-string: true
                  minimum: 0
                  maxLength: 64
                  pattern: ^Auto$
                service:
                  description: The Gateway's Service.
                  type: object
                  properties:
                    type:
                      description: "How the Gateway is reached. Default: LoadBalancer."
                      type: string
                      enum:
                        - LoadBalancer
                        - NodePort
                        - ClusterIP
                    externalTrafficPolicy:
                      description: "Local keeps the client's address. Not used with ClusterIP. Default: Local."
                      type: string
                      enum:
                        - Cluster
                        - Local
                    ipFamilyPolicy:
                      description: "Whether the Service has both IPv4 and IPv6. Default: SingleStack."
                      type: string
                      enum:
                        - SingleStack
                        - PreferDualStack
                        - RequireDualStack
                    loadBalancerClass:
                      description: Which implementation provides the load balancer.
                      type: string
                      maxLength: 317
                      pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*\/)?[A-Za-z0-9]([-A-Za-z0-9_.]{0,61}[A-Za-z0-9])?$
                    loadBalancerSourceRanges:
                      description: "The CIDR ranges that the load balancer admits. Default: all."
                      maxItems: 256
                      type: array
                      items:
                        type: string
                        minLength: 1
                        maxLength: 64
                    nodePorts:
                      description: Fixed node ports. Kubernetes chooses those of the other listeners.
                      maxItems: 64
                      type: array
                      x-kubernetes-list-type: map
                      x-kubernetes-list-map-keys:
                        - port
                      items:
                        type: object
                        required:
                          - port
                          - nodePort
                        properties:
                          port:
                            type: integer
                            minimum: 1
                            maximum: 65535
                            description: A listener's port, for TCP and UDP alike.
                          nodePort:
                            type: integer
                            minimum: 1
                            maximum: 65535
                            description: A free port in the cluster's range, by default 30000 to 32767.
                    labels:
                      description: Labels of the Service alone. A Gateway's cannot replace its class's.
                      type: object
                      maxProperties: 32
                      additionalProperties:
                        type: string
                        maxLength: 63
                        pattern: ^([A-Za-z0-9]([-A-Za-z0-9_.]*[A-Za-z0-9])?)?$
                    annotations:
                      description: Annotations of the Service alone. A Gateway's cannot replace its class's.
                      type: object
                      maxProperties: 32
                      additionalProperties:
                        type: string
                        maxLength: 4096
                    patch:
                      description: Class only. Any other field of the Service.
                      type: object
                      required:
                        - spec
                      properties:
                        spec:
                          type: object
                          x-kubernetes-preserve-unknown-fields: true
                          description: Merged into the Service's spec.
                pod:
                  description: Where and how the proxy pods run.
                  type: object
                  properties:
                    nodeSelector:
                      description: Labels that a node must have. A Gateway adds to its class's and cannot change them.
                      type: object
                      maxProperties: 32
                      additionalProperties:
                        type: string
                        maxLength: 63
                        pattern: ^([A-Za-z0-9]([-A-Za-z0-9_.]*[A-Za-z0-9])?)?$
                    nodeAffinity:
                      description: Tests that a node must all pass. A Gateway adds to its class's.
                      maxItems: 16
                      type: array
                      items:
                        type: object
                        required:
                          - key
                          - operator
                        x-kubernetes-validations:
                          - rule: (self.operator in ['In', 'NotIn']) == (has(self.values) && size(self.values) > 0)
                            message: In and NotIn need values; Exists and DoesNotExist take none
                        properties:
                          key:
                            type: string
                            maxLength: 317
                            pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*\/)?[A-Za-z0-9]([-A-Za-z0-9_.]{0,61}[A-Za-z0-9])?$
                            description: The node label to test.
                          operator:
                            type: string
                            enum:
                              - In
                              - NotIn
                              - Exists
                              - DoesNotExist
                            description: How to test it.
                          values:
                            description: The values for In and NotIn.
                            maxItems: 64
                            type: array
                            items:
                              type: string
                              maxLength: 63
                              pattern: ^([A-Za-z0-9]([-A-Za-z0-9_.]*[A-Za-z0-9])?)?$
                    tolerations:
                      description: Class only. The taints that pods tolerate.
                      maxItems: 16
                      type: array
                      items:
                        type: object
                        properties:
                          key:
                            description: "The key of the taint. Absent, with Exists: every taint."
                            type: string
                            maxLength: 317
                            pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*\/)?[A-Za-z0-9]([-A-Za-z0-9_.]{0,61}[A-Za-z0-9])?$
                          operator:
                            description: "How the value is compared. Default: Equal."
                            type: string
                            enum:
                              - Equal
                              - Exists
                          value:
                            description: The value of the taint, for Equal.
                            type: string
                            maxLength: 63
                            pattern: ^([A-Za-z0-9]([-A-Za-z0-9_.]*[A-Za-z0-9])?)?$
                          effect:
                            description: "The effect of the taint. Absent: any."
                            type: string
                            enum:
                              - NoSchedule
                              - PreferNoSchedule
                              - NoExecute
                          tolerationSeconds:
                            description: How long a NoExecute taint is tolerated.
                            type: integer
                            minimum: 0
                            maximum: 9007199254740991
                    priorityClassName:
                      description: Class only. The priority of the pods.
                      type: string
                      minLength: 1
                      maxLength: 253
                      pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                    imagePullSecrets:
                      description: Class only. Credentials for the image's registry.
                      maxItems: 8
                      type: array
                      items:
                        type: object
                        required:
                          - name
                        properties:
                          name:
                            type: string
                            minLength: 1
                            maxLength: 253
                            pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                            description: A Secret in each Gateway's namespace.
                    labels:
                      description: Class only. Labels of the pods, which a Gateway's own cannot replace.
                      type: object
                      maxProperties: 32
                      additionalProperties:
                        type: string
                        maxLength: 63
                        pattern: ^([A-Za-z0-9]([-A-Za-z0-9_.]*[A-Za-z0-9])?)?$
                    annotations:
                      description: Class only. Annotations of the pods, which a Gateway's own cannot replace.
                      type: object
                      maxProperties: 32
                      additionalProperties:
                        type: string
                        maxLength: 4096
                    hostPorts:
                      description: "Class only, for a DaemonSet. Each node passes the listeners' ports to its pod. Default: false."
                      type: boolean
                    hostNetwork:
                      description: "Class only, for a DaemonSet. The pods listen on their nodes' own network. Default: false."
                      type: boolean
                    patch:
                      description: Class only. Any other field of the pods, such as environment, volumes and sidecars.
                      type: object
                      required:
                        - spec
                      properties:
                        spec:
                          type: object
                          x-kubernetes-preserve-unknown-fields: true
                          description: Merged into the pod's spec. The proxy's container is named proxy.
                adminPort:
                  description: "The pods' port for probes and metrics, which no listener can use. Default: 19876."
                  type: integer
                  minimum: 1024
                  maximum: 65535
                shutdown:
                  description: How a proxy pod stops.
                  type: object
                  properties:
                    delay:
                      description: "How long a stopping pod keeps accepting, while load balancers drop it. Default: 10s."
                      type: string
                      maxLength: 28
                      pattern: ^([0-9]{1,5}(d|h|ms|m|s)){1,4}$
                    drain:
                      description: "How long requests in flight then have to finish. Default: 30s."
                      type: string
                      maxLength: 28
                      pattern: ^([0-9]{1,5}(d|h|ms|m|s)){1,4}$
                redis:
                  description: Where pods share counters. A Gateway's replaces its class's whole.
                  type: object
                  x-kubernetes-validations:
                    - rule: "(has(self.url) ? 1 : 0) + (has(self.urlSecretRef) ? 1 : 0) == 1"
                      message: set exactly one of url, urlSecretRef
                  properties:
                    url:
                      description: A redis://, redis+sentinel:// or redis+cluster:// URL. Write rediss for TLS.
                      type: string
                      minLength: 1
                      maxLength: 2048
                    urlSecretRef:
                      description: A Secret that holds the URL.
                      type: object
                      required:
                        - name
                        - key
                      properties:
                        name:
                          type: string
                          minLength: 1
                          maxLength: 253
                          pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                          description: The name of the object, in the same namespace.
                        key:
                          type: string
                          minLength: 1
                          maxLength: 253
                          pattern: ^[-._a-zA-Z0-9]+$
                          description: The key in its data.
                    passwordSecretRef:
                      description: A Secret whose password replaces any in the URL.
                      type: object
                      required:
                        - name
                        - key
                      properties:
                        name:
                          type: string
                          minLength: 1
                          maxLength: 253
                          pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                          description: The name of the object, in the same namespace.
                        key:
                          type: string
                          minLength: 1
                          maxLength: 253
                          pattern: ^[-._a-zA-Z0-9]+$
                          description: The key in its data.
                    caCertificateRef:
                      description: "A ConfigMap with the PEM authorities that verify Redis. Default: the system's."
                      type: object
                      required:
                        - name
                        - key
                      properties:
                        name:
                          type: string
                          minLength: 1
                          maxLength: 253
                          pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                          description: The name of the object, in the same namespace.
                        key:
                          type: string
                          minLength: 1
                          maxLength: 253
                          pattern: ^[-._a-zA-Z0-9]+$
                          description: The key in its data.
                    timeout:
                      description: "The wait before onStoreFailure takes over, from 10ms to 30s. Default: 500ms."
                      type: string
                      maxLength: 28
                      pattern: ^([0-9]{1,5}(d|h|ms|m|s)){1,4}$
                trustedProxies:
                  description: "The CIDR ranges whose X-Forwarded-* headers are believed. Default: none."
                  maxItems: 256
                  type: array
                  items:
                    type: string
                    minLength: 1
                    maxLength: 64
                proxyProtocol:
                  description: "Whether every TCP connection starts with a PROXY protocol header. Default: false."
                  type: boolean
                proxyProtocolOptional:
                  description: "With proxyProtocol: trustedProxies may leave the header out, and other peers connect without
                    one. Default: false."
                  type: boolean
                clientAddress:
                  description: "Where trustedProxies give the client's address. Default: the rightmost address in
                    X-Forwarded-For that is not trusted."
                  type: object
                  x-kubernetes-validations:
                    - rule: "(has(self.hops) ? 1 : 0) + (has(self.header) ? 1 : 0) == 1"
                      message: set exactly one of hops, header
                  properties:
                    hops:
                      description: The client is this many addresses from the right of X-Forwarded-For. 1 is the last.
                      type: integer
                      minimum: 1
                      maximum: 16
                    header:
                      description: The header that holds it, such as CF-Connecting-IP.
                      type: string
                      minLength: 1
                      maxLength: 256
                      pattern: ^[A-Za-z0-9!#$%&'*+\-.^_`|~]+$
                tls:
                  description: For listeners that end TLS. A Gateway's can only narrow its class's.
                  type: object
                  properties:
                    minVersion:
                      description: "The oldest version that clients may use. Default: '1.2'."
                      type: string
                      enum:
                        - "1.2"
                        - "1.3"
                    ciphers:
                      description: "What clients may use, the preferred one first. With no TLS_ suite, TLS 1.3 keeps all of its own.
                        Default: Node's."
                      minItems: 1
                      maxItems: 17
                      type: array
                      items:
                        type: string
                        enum:
                          - TLS_AES_128_GCM_SHA256
                          - TLS_AES_256_GCM_SHA384
                          - TLS_CHACHA20_POLY1305_SHA256
                          - ECDHE-ECDSA-AES128-GCM-SHA256
                          - ECDHE-RSA-AES128-GCM-SHA256
                          - ECDHE-ECDSA-AES256-GCM-SHA384
                          - ECDHE-RSA-AES256-GCM-SHA384
                          - ECDHE-ECDSA-CHACHA20-POLY1305
                          - ECDHE-RSA-CHACHA20-POLY1305
                          - ECDHE-ECDSA-AES128-SHA256
                          - ECDHE-RSA-AES128-SHA256
                          - ECDHE-ECDSA-AES256-SHA384
                          - ECDHE-RSA-AES256-SHA384
                          - ECDHE-ECDSA-AES128-SHA
                          - ECDHE-RSA-AES128-SHA
                          - ECDHE-ECDSA-AES256-SHA
                          - ECDHE-RSA-AES256-SHA
                caCertificateRef:
                  description: A ConfigMap with PEM authorities to trust beside the system's, in calls to issuers, authorizers,
                    Redis and the trace collector. A Gateway's add to its class's.
                  type: object
                  required:
                    - name
                    - key
                  properties:
                    name:
                      type: string
                      minLength: 1
                      maxLength: 253
                      pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                      description: The name of the object, in the same namespace.
                    key:
                      type: string
                      minLength: 1
                      maxLength: 253
                      pattern: ^[-._a-zA-Z0-9]+$
                      description: The key in its data.
                egressProxy:
                  description: Class only. A forward proxy for calls to issuers, authorizers, the trace collector and canaries'
                    webhooks.
                  type: object
                  required:
                    - url
                  x-kubernetes-validations:
                    - rule: has(self.usernameSecretRef) == has(self.passwordSecretRef)
                      message: set usernameSecretRef and passwordSecretRef together
                  properties:
                    url:
                      type: string
                      minLength: 1
                      maxLength: 2048
                      description: The proxy, such as http://proxy.example.com:3128, with no credentials. It may be https.
                    usernameSecretRef:
                      description: A Secret with the user for Basic authentication.
                      type: object
                      required:
                        - name
                        - key
                      properties:
                        name:
                          type: string
                          minLength: 1
                          maxLength: 253
                          pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                          description: The name of the object, in the same namespace.
                        key:
                          type: string
                          minLength: 1
                          maxLength: 253
                          pattern: ^[-._a-zA-Z0-9]+$
                          description: The key in its data.
                    passwordSecretRef:
                      description: A Secret with that user's password.
                      type: object
                      required:
                        - name
                        - key
                      properties:
                        name:
                          type: string
                          minLength: 1
                          maxLength: 253
                          pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                          description: The name of the object, in the same namespace.
                        key:
                          type: string
                          minLength: 1
                          maxLength: 253
                          pattern: ^[-._a-zA-Z0-9]+$
                          description: The key in its data.
                    noProxy:
                      description: Domains with their subdomains, addresses and CIDR ranges that are called directly. Names with no
                        dot, and those under svc and cluster.local, always are.
                      maxItems: 256
                      type: array
                      items:
                        type: string
                        minLength: 1
                        maxLength: 253
                    resolution:
                      description: "Who resolves names in a cluster. With Proxy, the proxy itself must refuse loopback and
                        link-local addresses. Default: Gateway."
                      type: string
                      enum:
                        - Gateway
                        - Proxy
                backendRouting:
                  description: "The default for a BackendPolicy's routing. Set Service inside a mesh. Default: Endpoints."
                  type: string
                  enum:
                    - Endpoints
                    - Service
                backendHost:
                  description: "Whose name is the Host of a request that is sent to a cluster IP. Default: Service."
                  type: string
                  enum:
                    - Service
                    - Client
                limits:
                  description: The largest sizes and counts that are accepted.
                  type: object
                  properties:
                    maxHeadSize:
                      description: "A request's or a reply's first line and headers, from 4Ki to 1Mi. Default: 64Ki."
                      x-kubernetes-int-or-string: true
                      minimum: 0
                      maxLength: 64
                      pattern: ^([0-9]{1,15}(?:\.[0-9]{1,9})?)(Ki|Mi|Gi|Ti|m|k|M|G|T)?$
                    maxRequestBodySize:
                      description: "A request's body. Default: 0, for any size."
                      x-kubernetes-int-or-string: true
                      minimum: 0
                      maxLength: 64
                      pattern: ^([0-9]{1,15}(?:\.[0-9]{1,9})?)(Ki|Mi|Gi|Ti|m|k|M|G|T)?$
                    maxCacheSize:
                      description: "Replies that CachePolicies store in one pod. Default: 32Mi."
                      x-kubernetes-int-or-string: true
                      minimum: 0
                      maxLength: 64
                      pattern: ^([0-9]{1,15}(?:\.[0-9]{1,9})?)(Ki|Mi|Gi|Ti|m|k|M|G|T)?$
                    maxConnections:
                      description: "Client connections, or UDP sessions, on one port of one pod. Default: 16384."
                      type: integer
                      minimum: 1
                      maximum: 1000000
                    maxHTTP2Streams:
                      description: "Concurrent streams on one HTTP/2 connection. Default: 128."
                      type: integer
                      minimum: 1
                      maximum: 10000
                timeouts:
                  description: How long the proxy waits, each from 1ms to 24d.
                  type: object
                  properties:
                    requestHead:
                      description: "A TLS handshake, or the arrival of a request's head. Default: 10s."
                      type: string
                      maxLength: 28
                      pattern: ^([0-9]{1,5}(d|h|ms|m|s)){1,4}$
                    clientIdle:
                      description: "A client connection with no request in flight. Default: 620s."
                      type: string
                      maxLength: 28
                      pattern: ^([0-9]{1,5}(d|h|ms|m|s)){1,4}$
                    streamIdle:
                      description: "A request or a reply that moves no bytes. Default: 5m."
                      type: string
                      maxLength: 28
                      pattern: ^([0-9]{1,5}(d|h|ms|m|s)){1,4}$
                    tunnelIdle:
                      description: "A WebSocket, TCP or TLS connection that moves no bytes. Default: 1h."
                      type: string
                      maxLength: 28
                      pattern: ^([0-9]{1,5}(d|h|ms|m|s)){1,4}$
                    udpIdle:
                      description: "A UDP session with no datagram. Default: 1m."
                      type: string
                      maxLength: 28
                      pattern: ^([0-9]{1,5}(d|h|ms|m|s)){1,4}$
                    connect:
                      description: "Connecting to a backend. Default: 5s."
                      type: string
                      maxLength: 28
                      pattern: ^([0-9]{1,5}(d|h|ms|m|s)){1,4}$
                    backendIdle:
                      description: "An unused connection to a backend. Default: 30s."
                      type: string
                      maxLength: 28
                      pattern: ^([0-9]{1,5}(d|h|ms|m|s)){1,4}$
                logs:
                  description: The proxy's logs.
                  type: object
                  properties:
                    level:
                      description: "The least that is logged. Default: Info."
                      type: string
                      enum:
                        - Debug
                        - Info
                        - Warn
                        - Error
                    access:
                      description: "Whether each request is logged. Default: true."
                      type: boolean
                    redact:
                      description: Fields to hide in log records and spans. A Gateway's add to its class's.
                      maxItems: 6
                      type: array
                      items:
                        type: string
                        enum:
                          - client
                          - host
                          - path
                          - userAgent
                          - subject
                          - operation
                tracing:
                  description: OpenTelemetry traces. A Gateway's replaces its class's whole.
                  type: object
                  required:
                    - endpoint
                  properties:
                    endpoint:
                      type: string
                      minLength: 1
                      maxLength: 2048
                      description: The OTLP/HTTP traces URL, such as http://collector.monitoring:4318/v1/traces.
                    samplePercent:
                      description: "The share of new traces that are sampled. Default: 100."
                      type: number
                      minimum: 0
                      maximum: 100
                    serviceName:
                      description: "The service.name of spans. Default: sluice."
                      type: string
                      minLength: 1
                      maxLength: 253
                    headers:
                      description: Headers sent to the collector.
                      maxItems: 16
                      type: array
                      x-kubernetes-list-type: map
                      x-kubernetes-list-map-keys:
                        - name
                      items:
                        type: object
                        required:
                          - name
                        x-kubernetes-validations:
                          - rule: "(has(self.value) ? 1 : 0) + (has(self.secretRef) ? 1 : 0) == 1"
                            message: set exactly one of value, secretRef
                        properties:
                          name:
                            type: string
                            minLength: 1
                            maxLength: 256
                            pattern: ^[A-Za-z0-9!#$%&'*+\-.^_`|~]+$
                            description: The name of the header.
                          value:
                            description: Its value.
                            type: string
                            maxLength: 4096
                          secretRef:
                            description: A Secret that holds its value.
                            type: object
                            required:
                              - name
                              - key
                            properties:
                              name:
                                type: string
                                minLength: 1
                                maxLength: 253
                                pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                                description: The name of the object, in the same namespace.
                              key:
                                type: string
                                minLength: 1
                                maxLength: 253
                                pattern: ^[-._a-zA-Z0-9]+$
                                description: The key in its data.
            status:
              type: object
              description: What the controller made of the object.
              default:
                observedGeneration: -1
              properties:
                observedGeneration:
                  type: integer
                  format: int64
                  description: The generation that this status describes, or -1 before the first.
                conditions:
                  type: array
                  description: Ready is true when the object is in force as written.
                  maxItems: 8
                  x-kubernetes-list-type: map
                  x-kubernetes-list-map-keys:
                    - type
                  items:
                    type: object
                    required:
                      - type
                      - status
                      - reason
                      - message
                      - lastTransitionTime
                    properties:
                      type:
                        type: string
                        description: What the condition is about.
                        maxLength: 316
                      status:
                        type: string
                        description: Whether it holds.
                        enum:
                          - "True"
                          - "False"
                          - Unknown
                      reason:
                        type: string
                        description: Why, as one word that programs can rely on.
                        maxLength: 1024
                      message:
                        type: string
                        description: Why, for people.
                        maxLength: 32768
                      observedGeneration:
                        type: integer
                        format: int64
                        description: The generation that the condition describes.
                      lastTransitionTime:
                        type: string
                        format: date-time
                        description: When the status last changed.
