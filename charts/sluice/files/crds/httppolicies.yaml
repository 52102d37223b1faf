# Generated from crds/ by `make generate`. Do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: httppolicies.gateway.sluice.dev
  labels:
    gateway.networking.k8s.io/policy: Inherited
  annotations:
    helm.sh/resource-policy: keep
spec:
  group: gateway.sluice.dev
  scope: Namespaced
  names:
    kind: HTTPPolicy
    listKind: HTTPPolicyList
    plural: httppolicies
    singular: httppolicy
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
          description: "Sets how the gateway speaks HTTP: redirects to HTTPS, headers, error pages, timeouts and retries."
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
              description: The desired state of the HTTPPolicy.
              type: object
              properties:
                targetRefs:
                  description: What the policy applies to, by name. A route can also name it in an ExtensionRef filter.
                  minItems: 1
                  maxItems: 16
                  type: array
                  items:
                    type: object
                    required:
                      - group
                      - kind
                      - name
                    properties:
                      group:
                        type: string
                        enum:
                          - gateway.networking.k8s.io
                        description: The API group of the target.
                      kind:
                        type: string
                        enum:
                          - Gateway
                          - ListenerSet
                          - HTTPRoute
                          - GRPCRoute
                        description: The kind of the target.
                      name:
                        type: string
                        minLength: 1
                        maxLength: 253
                        pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                        description: The name of the target, in the policy's namespace.
                      sectionName:
                        description: "One listener or one named rule. Absent: the whole target."
                        type: string
                        minLength: 1
                        maxLength: 253
                        pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                targetSelectors:
                  description: What the policy applies to, by label, in its own namespace. A kind alone selects every object of
                    that kind.
                  minItems: 1
                  maxItems: 16
                  type: array
                  items:
                    type: object
                    required:
                      - kind
                    properties:
                      group:
                        description: The API group of the targets.
                        type: string
                        enum:
                          - gateway.networking.k8s.io
                      kind:
                        type: string
                        enum:
                          - Gateway
                          - ListenerSet
                          - HTTPRoute
                          - GRPCRoute
                        description: The kind of the targets.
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
                inheritance:
                  default: Default
                  description: Where two policies set the same thing, the more specific wins, unless the wider is Enforced.
                  type: string
                  enum:
                    - Enforced
                    - Default
                when:
                  description: CEL that limits the policy to some requests. An error while evaluating it applies the policy.
                  type: string
                  minLength: 1
                  maxLength: 4096
                requireHTTPS:
                  description: Redirects plain HTTP with 308 before any other policy runs. ACME challenges pass.
                  type: boolean
                request:
                  description: Edits to requests.
                  type: object
                  required:
                    - headers
                  properties:
                    headers:
                      type: object
                      x-kubernetes-validations:
                        - rule: has(self.set) || has(self.remove)
                          message: set at least one of set, remove
                      description: Edits to the headers that the backend gets.
                      properties:
                        set:
                          description: Headers that are added or overwritten.
                          maxItems: 32
                          type: array
                          x-kubernetes-list-type: map
                          x-kubernetes-list-map-keys:
                            - name
                          items:
                            type: object
                            required:
                              - name
                            x-kubernetes-validations:
                              - rule: "(has(self.value) ? 1 : 0) + (has(self.expression) ? 1 : 0) == 1"
                                message: set exactly one of value, expression
                            properties:
                              name:
                                type: string
                                minLength: 1
                                maxLength: 256
                                pattern: ^[A-Za-z0-9!#$%&'*+\-.^_`|~]+$
                                description: The header. Any value that it had is replaced.
                              value:
                                description: A fixed value.
                                type: string
                                maxLength: 8192
                              expression:
                                description: CEL that gives the value. An error removes the header.
                                type: string
                                minLength: 1
                                maxLength: 4096
                        remove:
                          description: Headers that are dropped.
                          maxItems: 32
                          type: array
                          items:
                            type: string
                            minLength: 1
                            maxLength: 256
                            pattern: ^[A-Za-z0-9!#$%&'*+\-.^_`|~]+$
                response:
                  description: Edits to replies.
                  type: object
                  properties:
                    headers:
                      description: Edits to every reply, the gateway's own included.
                      type: object
                      x-kubernetes-validations:
                        - rule: has(self.set) || has(self.remove)
                          message: set at least one of set, remove
                      properties:
                        set:
                          description: Headers that are added or overwritten.
                          maxItems: 32
                          type: array
                          x-kubernetes-list-type: map
                          x-kubernetes-list-map-keys:
                            - name
                          items:
                            type: object
                            required:
                              - name
                            x-kubernetes-validations:
                              - rule: "(has(self.value) ? 1 : 0) + (has(self.expression) ? 1 : 0) == 1"
                                message: set exactly one of value, expression
                            properties:
                              name:
                                type: string
                                minLength: 1
                                maxLength: 256
                                pattern: ^[A-Za-z0-9!#$%&'*+\-.^_`|~]+$
                                description: The header. Any value that it had is replaced.
                              value:
                                description: A fixed value.
                                type: string
                                maxLength: 8192
                              expression:
                                description: CEL that gives the value. An error removes the header.
                                type: string
                                minLength: 1
                                maxLength: 4096
                        remove:
                          description: Headers that are dropped.
                          maxItems: 32
                          type: array
                          items:
                            type: string
                            minLength: 1
                            maxLength: 256
                            pattern: ^[A-Za-z0-9!#$%&'*+\-.^_`|~]+$
                    rewriteLocation:
                      description: Rewrites a backend's Location and Content-Location. The first that matches applies.
                      minItems: 1
                      maxItems: 16
                      type: array
                      items:
                        type: object
                        required:
                          - from
                          - to
                        properties:
                          from:
                            type: string
                            minLength: 1
                            maxLength: 1024
                            description: The start of a URL or a path, in whole segments, such as http://orders:8080/.
                          to:
                            type: string
                            maxLength: 1024
                            description: What takes its place, such as /orders/.
                    rewriteCookiePath:
                      description: Rewrites the Path of a backend's cookies. The first that matches applies.
                      minItems: 1
                      maxItems: 16
                      type: array
                      items:
                        type: object
                        required:
                          - from
                          - to
                        properties:
                          from:
                            type: string
                            minLength: 1
                            maxLength: 1024
                            description: The start of the path, in whole segments.
                          to:
                            type: string
                            maxLength: 1024
                            description: What takes its place.
                    rewriteCookieDomain:
                      description: Rewrites the Domain of a backend's cookies.
                      minItems: 1
                      maxItems: 16
                      type: array
                      items:
                        type: object
                        required:
                          - from
                          - to
                        properties:
                          from:
                            type: string
                            minLength: 1
                            maxLength: 1024
                            description: The domain that the backend names.
                          to:
                            type: string
                            maxLength: 1024
                            description: "What takes its place. Empty: the cookie is for the host of the request alone."
                respond:
                  description: Answers in place of the backend, after authentication and limits.
                  type: object
                  properties:
                    status:
                      description: "The status. Default: 200."
                      type: integer
                      minimum: 200
                      maximum: 599
                    contentType:
                      description: "The body's type, which decides how values are escaped. Default: text/plain."
                      type: string
                      maxLength: 256
                      pattern: ^[-A-Za-z0-9.+_]+\/[-A-Za-z0-9.+_]+( *;[ -~]*)?$
                    body:
                      type: object
                      x-kubernetes-validations:
                        - rule: "(has(self.inline) ? 1 : 0) + (has(self.configMapRef) ? 1 : 0) == 1"
                          message: set exactly one of inline, configMapRef
                      description: Up to 1Mi. Each {{ … }} in it is CEL, and gives escaped text.
                      properties:
                        inline:
                          description: The document itself.
                          type: string
                          minLength: 1
                          maxLength: 262144
                        configMapRef:
                          description: A key of a ConfigMap. A value in binaryData may be compressed with gzip or zstd, and inflate to
                            32Mi.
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
                errors:
                  description: The first that matches and that Accept allows replaces an error's body.
                  maxItems: 16
                  type: array
                  items:
                    type: object
                    required:
                      - statuses
                      - body
                    properties:
                      statuses:
                        minItems: 1
                        maxItems: 32
                        type: array
                        description: Statuses from 400 to 599, 4xx or 5xx.
                        items:
                          x-kubernetes-int-or-string: true
                          minimum: 0
                          maxLength: 64
                          pattern: ^[45]([0-9]{2}|xx)$
                      from:
                        description: "Whose errors. Default: Gateway."
                        type: string
                        enum:
                          - Gateway
                          - Backend
                          - Any
                      contentType:
                        description: "The body's type, which decides how values are escaped. Default: text/plain."
                        type: string
                        maxLength: 256
                        pattern: ^[-A-Za-z0-9.+_]+\/[-A-Za-z0-9.+_]+( *;[ -~]*)?$
                      body:
                        type: object
                        x-kubernetes-validations:
                          - rule: "(has(self.inline) ? 1 : 0) + (has(self.configMapRef) ? 1 : 0) == 1"
                            message: set exactly one of inline, configMapRef
                        description: Up to 1Mi. Each {{ … }} in it is CEL, and gives escaped text.
                        properties:
                          inline:
                            description: The document itself.
                            type: string
                            minLength: 1
                            maxLength: 262144
                          configMapRef:
                            description: A key of a ConfigMap. A value in binaryData may be compressed with gzip or zstd, and inflate to
                              32Mi.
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
                forwarding:
                  description: What is passed on as the client sent it.
                  type: object
                  properties:
                    emptySegments:
                      description: 'Keep sends "//" in a path on. Matching and guards see the merged path. Default: Merge.'
                      type: string
                      enum:
                        - Merge
                        - Keep
                    headerCase:
                      description: "Keep spells header names over HTTP/1 as their sender did. Default: Lower."
                      type: string
                      enum:
                        - Lower
                        - Keep
                    upgrades:
                      description: Protocols that are tunnelled as WebSocket is. Never h2c.
                      maxItems: 16
                      type: array
                      items:
                        type: string
                        maxLength: 64
                        pattern: ^[-A-Za-z0-9._+]+(\/[-A-Za-z0-9._+]+)?$
                timeouts:
                  description: Replaces timeouts of GatewayParameters.
                  type: object
                  properties:
                    connect:
                      description: "For connecting to a backend. Default: the Gateway's."
                      type: string
                      maxLength: 28
                      pattern: ^([0-9]{1,5}(d|h|ms|m|s)){1,4}$
                    streamIdle:
                      description: "For a request in which no byte moves. Default: the Gateway's."
                      type: string
                      maxLength: 28
                      pattern: ^([0-9]{1,5}(d|h|ms|m|s)){1,4}$
                    tunnelIdle:
                      description: "For an upgraded connection. Default: the Gateway's."
                      type: string
                      maxLength: 28
                      pattern: ^([0-9]{1,5}(d|h|ms|m|s)){1,4}$
                retry:
                  description: Retries idempotent requests, on rules with no retry of their own.
                  type: object
                  properties:
                    attempts:
                      description: "Tries after the first. Default: 1."
                      type: integer
                      minimum: 0
                      maximum: 10
                    codes:
                      description: Statuses that are tried again, as failed connections are.
                      maxItems: 32
                      type: array
                      items:
                        type: integer
                        minimum: 400
                        maximum: 599
                    backoff:
                      description: "The wait between tries. Default: 25ms."
                      type: string
                      maxLength: 28
                      pattern: ^([0-9]{1,5}(d|h|ms|m|s)){1,4}$
                accessLog:
                  description: Adds to the access log. A credential or a redacted value is never shown.
                  type: object
                  required:
                    - fields
                  properties:
                    fields:
                      maxItems: 16
                      type: array
                      x-kubernetes-list-type: map
                      x-kubernetes-list-map-keys:
                        - name
                      description: More fields for the access record.
                      items:
                        type: object
                        required:
                          - name
                          - expression
                        properties:
                          name:
                            type: string
                            maxLength: 63
                            pattern: ^[A-Za-z][-A-Za-z0-9_.]*$
                            description: Its name under fields.
                          expression:
                            type: string
                            minLength: 1
                            maxLength: 4096
                            description: CEL that gives the value. An error leaves the field out.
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
