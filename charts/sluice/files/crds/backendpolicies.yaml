# Generated from crds/ by `make generate`. Do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: backendpolicies.gateway.sluice.dev
  labels:
    gateway.networking.k8s.io/policy: Inherited
  annotations:
    helm.sh/resource-policy: keep
spec:
  group: gateway.sluice.dev
  scope: Namespaced
  names:
    kind: BackendPolicy
    listKind: BackendPolicyList
    plural: backendpolicies
    singular: backendpolicy
    shortNames:
      - bepolicy
    categories:
      - sluice
  versions:
    - name: v1alpha1
      served: true
      storage: true
      subresources:
        status: {}
      additionalPrinterColumns:
        - name: Target
          type: string
          jsonPath: .spec.targetRefs[0].name
        - name: Algorithm
          type: string
          jsonPath: .spec.loadBalancer.algorithm
          priority: 1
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
          description: Says how traffic to a Service is balanced, and what happens when its endpoints fail.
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
              description: The desired state of the BackendPolicy.
              type: object
              x-kubernetes-validations:
                - rule: has(self.targetRefs) || has(self.targetSelectors)
                  message: set at least one of targetRefs, targetSelectors
                - rule: "!has(self.routing) || self.routing != 'Service' || !(has(self.loadBalancer) || has(self.slowStart) ||
                    has(self.zonePreference) || has(self.ejection) || has(self.discovery))"
                  message: "with routing: Service the cluster chooses the endpoint, so remove loadBalancer, slowStart,
                    zonePreference, ejection and discovery"
                - rule: "!has(self.loadBalancer) || !has(self.loadBalancer.hashBy) || !(has(self.slowStart) ||
                    has(self.zonePreference))"
                  message: ConsistentHash gives the same answer on every proxy, so remove slowStart and zonePreference
              properties:
                targetRefs:
                  description: The Services or ports that it applies to. For each port the most specific policy wins, then the
                    oldest.
                  minItems: 1
                  maxItems: 16
                  type: array
                  items:
                    type: object
                    required:
                      - kind
                      - name
                    properties:
                      group:
                        description: Empty, for the core group.
                        type: string
                        maxLength: 0
                      kind:
                        type: string
                        enum:
                          - Service
                        description: The kind of the target.
                      name:
                        type: string
                        minLength: 1
                        maxLength: 253
                        pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                        description: The name of the Service, in the policy's namespace.
                      sectionName:
                        description: "The name of one port. Absent: every port."
                        type: string
                        minLength: 1
                        maxLength: 253
                        pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                targetSelectors:
                  description: The Services that it applies to, by label, in its own namespace. A kind alone selects them all.
                  minItems: 1
                  maxItems: 16
                  type: array
                  items:
                    type: object
                    required:
                      - kind
                    properties:
                      group:
                        description: Empty, for the core group.
                        type: string
                        maxLength: 0
                      kind:
                        type: string
                        enum:
                          - Service
                        description: The kind of the target.
                      matchLabels:
                        description: Labels that must all have these values.
                        type: object
                        additionalProperties:
                          type: string
                          maxLength: 63
                      matchExpressions:
                        description: Tests that must all pass.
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
                              minLength: 1
                              maxLength: 317
                              description: The label to test.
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
                routing:
                  description: "Service sends to the cluster IP, as meshes need. Default: the Gateway's backendRouting."
                  type: string
                  enum:
                    - Endpoints
                    - Service
                loadBalancer:
                  description: How requests are spread over endpoints.
                  type: object
                  x-kubernetes-validations:
                    - rule: has(self.hashBy) == (self.algorithm == 'ConsistentHash')
                      message: ConsistentHash needs hashBy, and hashBy goes only with ConsistentHash
                  properties:
                    algorithm:
                      default: LeastRequest
                      description: How an endpoint is chosen.
                      type: string
                      enum:
                        - LeastRequest
                        - RoundRobin
                        - ConsistentHash
                    hashBy:
                      description: CEL whose value ConsistentHash maps to an endpoint. A request with no value goes by LeastRequest.
                      type: string
                      minLength: 1
                      maxLength: 4096
                slowStart:
                  description: Gives a new or recovered endpoint its traffic gradually.
                  type: object
                  required:
                    - window
                  properties:
                    window:
                      type: string
                      maxLength: 28
                      pattern: ^([0-9]{1,5}(d|h|ms|m|s)){1,4}$
                      description: How long an endpoint takes to go from a tenth of its share to all of it, from 1s to 1h.
                zonePreference:
                  description: Keeps traffic in the proxy's own zone.
                  type: object
                  properties:
                    minHealthyPercent:
                      default: 50
                      description: Every zone is used while less than this share of the local zone's endpoints is healthy.
                      type: integer
                      minimum: 1
                      maximum: 100
                healthCheck:
                  description: Checks each endpoint, and sends nothing to one that fails.
                  type: object
                  x-kubernetes-validations:
                    - rule: "(has(self.http) ? 1 : 0) + (has(self.tcp) ? 1 : 0) + (has(self.grpc) ? 1 : 0) == 1"
                      message: set exactly one of http, tcp, grpc
                  properties:
                    http:
                      description: Passes on an expected status.
                      type: object
                      required:
                        - path
                      properties:
                        path:
                          type: string
                          maxLength: 1024
                          pattern: ^\/[!"$-~]*$
                          description: The path to GET, with a query if need be.
                        host:
                          description: "The Host header. Default: the BackendTLSPolicy's hostname, the ExternalName, or the endpoint's
                            address."
                          type: string
                          maxLength: 259
                          pattern: ^[A-Za-z0-9]([-A-Za-z0-9.]*[A-Za-z0-9])?(:[0-9]{1,5})?$
                        expectedStatuses:
                          description: "The statuses that pass. Default: 200 to 399."
                          minItems: 1
                          maxItems: 16
                          type: array
                          items:
                            type: integer
                            minimum: 200
                            maximum: 599
                    tcp:
                      description: Passes when a connection opens.
                      type: object
                    grpc:
                      description: Passes when grpc.health.v1.Health/Check answers SERVING.
                      type: object
                      properties:
                        service:
                          description: "The service to ask about. Default: the whole server."
                          type: string
                          maxLength: 256
                    port:
                      description: "Another port of the endpoint to check, over TCP without TLS. Default: the endpoint's own."
                      type: integer
                      minimum: 1
                      maximum: 65535
                    interval:
                      default: 5s
                      description: The wait between two checks of one endpoint, from 100ms to 1h.
                      type: string
                      maxLength: 28
                      pattern: ^([0-9]{1,5}(d|h|ms|m|s)){1,4}$
                    timeout:
                      default: 2s
                      description: How long one check may take, from 10ms to 1m.
                      type: string
                      maxLength: 28
                      pattern: ^([0-9]{1,5}(d|h|ms|m|s)){1,4}$
                    healthyThreshold:
                      default: 2
                      description: Passes in a row that bring an endpoint back.
                      type: integer
                      minimum: 1
                      maximum: 100
                    unhealthyThreshold:
                      default: 2
                      description: Failures in a row that take an endpoint out.
                      type: integer
                      minimum: 1
                      maximum: 100
                ejection:
                  description: Sets aside an endpoint at which requests keep failing.
                  type: object
                  properties:
                    consecutiveFailures:
                      default: 5
                      description: Failed tries in a row that eject an endpoint.
                      type: integer
                      minimum: 1
                      maximum: 1000
                    duration:
                      default: 30s
                      description: How long it stays out, from 100ms to 1h.
                      type: string
                      maxLength: 28
                      pattern: ^([0-9]{1,5}(d|h|ms|m|s)){1,4}$
                    maxPercent:
                      default: 50
                      description: The share of endpoints that may be out at once. One may go whatever this says, and the last never
                        does.
                      type: integer
                      minimum: 1
                      maximum: 100
                pool:
                  description: Limits what is in flight to the backend.
                  type: object
                  required:
                    - maxActive
                  properties:
                    maxActive:
                      type: integer
                      minimum: 1
                      maximum: 1000000
                      description: Requests and connections that one proxy may have in flight to the backend.
                    maxQueued:
                      default: 100
                      description: How many more may wait. Any beyond are refused at once.
                      type: integer
                      minimum: 0
                      maximum: 1000000
                    maxWait:
                      default: 1s
                      description: How long one may wait, from 1ms to 1m.
                      type: string
                      maxLength: 28
                      pattern: ^([0-9]{1,5}(d|h|ms|m|s)){1,4}$
                retryBudget:
                  description: Limits the retries that routes' retry settings cause.
                  type: object
                  properties:
                    percent:
                      default: 20
                      description: Retries that are allowed for every 100 requests.
                      type: integer
                      minimum: 0
                      maximum: 100
                    minRetries:
                      default: 10
                      description: Retries that are allowed in a window however few requests it has.
                      type: integer
                      minimum: 0
                      maximum: 1000000
                    window:
                      default: 10s
                      description: How far back both are counted, from 1s to 1h.
                      type: string
                      maxLength: 28
                      pattern: ^([0-9]{1,5}(d|h|ms|m|s)){1,4}$
                circuitBreaker:
                  description: Stops sending to a backend at which too many requests fail.
                  type: object
                  properties:
                    failurePercent:
                      default: 50
                      description: The share of failed requests that opens the breaker.
                      type: integer
                      minimum: 1
                      maximum: 100
                    minRequests:
                      default: 20
                      description: It stays closed while the window holds fewer requests.
                      type: integer
                      minimum: 1
                      maximum: 1000000
                    window:
                      default: 10s
                      description: How far back requests are counted, from 1s to 1h.
                      type: string
                      maxLength: 28
                      pattern: ^([0-9]{1,5}(d|h|ms|m|s)){1,4}$
                    openFor:
                      default: 30s
                      description: How long it refuses requests before it tries some, from 100ms to 1h.
                      type: string
                      maxLength: 28
                      pattern: ^([0-9]{1,5}(d|h|ms|m|s)){1,4}$
                    halfOpenRequests:
                      default: 1
                      description: Trial requests that must all succeed to close it. One failure opens it again.
                      type: integer
                      minimum: 1
                      maximum: 1000
                    fallback:
                      description: "What takes requests while it is open. Absent: they get 503."
                      type: object
                      x-kubernetes-validations:
                        - rule: "(has(self.response) ? 1 : 0) + (has(self.backendRef) ? 1 : 0) == 1"
                          message: set exactly one of response, backendRef
                      properties:
                        response:
                          description: A fixed reply.
                          type: object
                          properties:
                            status:
                              default: 200
                              description: The status.
                              type: integer
                              minimum: 200
                              maximum: 599
                            contentType:
                              default: text/plain; charset=utf-8
                              description: The Content-Type.
                              type: string
                              maxLength: 256
                              pattern: ^[!-~]+\/[ -~]*[!-~]$
                            body:
                              description: "The body. Default: none."
                              type: string
                              maxLength: 65536
                        backendRef:
                          description: Another Service.
                          type: object
                          required:
                            - name
                          properties:
                            group:
                              description: Empty, for the core group.
                              type: string
                              maxLength: 0
                            kind:
                              description: "Default: Service."
                              type: string
                              enum:
                                - Service
                            name:
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                              description: The name of the Service.
                            namespace:
                              description: "Default: the policy's. Another needs a ReferenceGrant from BackendPolicy."
                              type: string
                              minLength: 1
                              maxLength: 63
                              pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?$
                            port:
                              description: "A port of the Service. Default: the port that the route named."
                              type: integer
                              minimum: 1
                              maximum: 65535
                failover:
                  description: Takes requests when no endpoint is healthy or reachable, or the breaker is open.
                  type: object
                  required:
                    - backendRef
                  properties:
                    backendRef:
                      type: object
                      required:
                        - name
                      description: The second backend.
                      properties:
                        group:
                          description: Empty, for the core group.
                          type: string
                          maxLength: 0
                        kind:
                          description: "Default: Service."
                          type: string
                          enum:
                            - Service
                        name:
                          type: string
                          minLength: 1
                          maxLength: 253
                          pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                          description: The name of the Service.
                        namespace:
                          description: "Default: the policy's. Another needs a ReferenceGrant from BackendPolicy."
                          type: string
                          minLength: 1
                          maxLength: 63
                          pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?$
                        port:
                          description: "A port of the Service. Default: the port that the route named."
                          type: integer
                          minimum: 1
                          maximum: 65535
                insecureTLS:
                  description: Speaks TLS and accepts ANY certificate, so whoever is on the path can read and change the
                    traffic. A BackendTLSPolicy on the same port takes its place.
                  type: object
                  properties:
                    hostname:
                      description: "Sent as SNI. Default: the ExternalName, or the Service's name in cluster DNS."
                      type: string
                      minLength: 1
                      maxLength: 253
                      pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                discovery:
                  description: Finds endpoints in DNS.
                  type: object
                  x-kubernetes-validations:
                    - rule: has(self.srv) || has(self.nameservers)
                      message: set at least one of srv, nameservers
                  properties:
                    srv:
                      description: Takes endpoints from SRV records, in place of the Service's own.
                      type: object
                      required:
                        - name
                      properties:
                        name:
                          type: string
                          maxLength: 253
                          pattern: ^[-\w]{1,63}(\.[-\w]{1,63})*\.?$
                          description: The name that has the SRV records.
                        refreshInterval:
                          default: 5s
                          description: How often it is asked for, from 1s to 1h.
                          type: string
                          maxLength: 28
                          pattern: ^([0-9]{1,5}(d|h|ms|m|s)){1,4}$
                    nameservers:
                      description: "DNS servers for srv or an ExternalName, each an IP address or ip:port. Default: the system's."
                      minItems: 1
                      maxItems: 3
                      type: array
                      items:
                        type: string
                        minLength: 1
                        maxLength: 64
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
                ancestors:
                  type: array
                  description: The state of the policy under each Gateway that it reaches.
                  maxItems: 16
                  x-kubernetes-list-type: atomic
                  items:
                    type: object
                    required:
                      - ancestorRef
                      - controllerName
                      - conditions
                    properties:
                      ancestorRef:
                        type: object
                        description: The object that this entry is about.
                        required:
                          - name
                        properties:
                          group:
                            type: string
                            description: Its API group.
                            maxLength: 253
                          kind:
                            type: string
                            description: Its kind.
                            maxLength: 63
                          namespace:
                            type: string
                            description: Its namespace.
                            maxLength: 63
                          name:
                            type: string
                            description: Its name.
                            maxLength: 253
                          sectionName:
                            type: string
                            description: One section of it.
                            maxLength: 253
                          port:
                            type: integer
                            format: int32
                            description: One port of it.
                      controllerName:
                        type: string
                        description: The controller that wrote this entry.
                        maxLength: 253
                      conditions:
                        type: array
                        description: The state of the policy there.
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
