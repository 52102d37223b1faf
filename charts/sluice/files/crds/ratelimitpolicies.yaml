# Generated from crds/ by `make generate`. Do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: ratelimitpolicies.gateway.sluice.dev
  labels:
    gateway.networking.k8s.io/policy: Inherited
  annotations:
    helm.sh/resource-policy: keep
spec:
  group: gateway.sluice.dev
  scope: Namespaced
  names:
    kind: RateLimitPolicy
    listKind: RateLimitPolicyList
    plural: ratelimitpolicies
    singular: ratelimitpolicy
    shortNames:
      - ratelimit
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
        - name: On Store Failure
          type: string
          jsonPath: .spec.onStoreFailure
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
          description: Limits how many requests reach a Gateway, a listener, a route or a rule.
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
              description: The desired state of the RateLimitPolicy.
              type: object
              required:
                - limits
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
                  default: Enforced
                  description: Enforced always applies. Default gives way to a more specific policy of the same kind, for the
                    requests that it covers.
                  type: string
                  enum:
                    - Enforced
                    - Default
                when:
                  description: CEL that limits the policy to some requests. An error while evaluating it applies the policy.
                  type: string
                  minLength: 1
                  maxLength: 4096
                onStoreFailure:
                  default: Local
                  description: "While Redis does not answer: Local counts in each pod, Allow admits, and Deny answers 503."
                  type: string
                  enum:
                    - Local
                    - Allow
                    - Deny
                limits:
                  minItems: 1
                  maxItems: 16
                  type: array
                  x-kubernetes-list-type: map
                  x-kubernetes-list-map-keys:
                    - name
                  description: All that apply are enforced. A refused request spends none of the limits checked with it.
                  items:
                    type: object
                    required:
                      - name
                    x-kubernetes-validations:
                      - rule: "(has(self.requests) ? 1 : 0) + (has(self.concurrent) ? 1 : 0) == 1"
                        message: set exactly one of requests, concurrent
                      - rule: "!has(self.requests) || has(self.window)"
                        message: requests needs window to be set too
                      - rule: "!has(self.window) || has(self.requests)"
                        message: window needs requests to be set too
                      - rule: "!has(self.algorithm) || has(self.requests)"
                        message: algorithm needs requests to be set too
                      - rule: "!has(self.burst) || has(self.requests)"
                        message: burst needs requests to be set too
                      - rule: "!has(self.cost) || has(self.requests)"
                        message: cost needs requests to be set too
                      - rule: "!has(self.maxKeys) || has(self.requests)"
                        message: maxKeys needs requests to be set too
                      - rule: "!has(self.burst) || !has(self.algorithm) || self.algorithm in ['TokenBucket', 'LeakyBucket']"
                        message: burst goes only with TokenBucket and LeakyBucket
                      - rule: "!has(self.maxDelay) || (has(self.algorithm) && self.algorithm == 'LeakyBucket')"
                        message: maxDelay goes only with LeakyBucket
                      - rule: "!has(self.window) || self.window != '1mo' || (!has(self.burst) && (!has(self.algorithm) ||
                          self.algorithm == 'FixedWindow'))"
                        message: a window of 1mo goes only with FixedWindow, which has no burst; use 30d with the others
                    properties:
                      name:
                        type: string
                        minLength: 1
                        maxLength: 63
                        pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?$
                        description: Names the limit in headers and metrics. Counters follow the name across edits.
                      requests:
                        description: How many requests are admitted in each window.
                        type: integer
                        minimum: 1
                        maximum: 1000000000
                      window:
                        description: From 1s to 31d, or 1mo for the calendar month in UTC.
                        type: string
                        maxLength: 28
                        pattern: ^(1mo|([0-9]{1,5}(d|h|m|s)){1,4})$
                      algorithm:
                        description: "How requests are counted. LeakyBucket queues them. Default: TokenBucket, or FixedWindow for
                          1mo."
                        type: string
                        enum:
                          - TokenBucket
                          - FixedWindow
                          - SlidingWindow
                          - LeakyBucket
                      burst:
                        description: "The size of a TokenBucket or a LeakyBucket. Default: requests."
                        type: integer
                        minimum: 1
                        maximum: 1000000000
                      maxDelay:
                        description: "A LeakyBucket refuses a request that it would hold for longer. Up to 5m. Default: 30s."
                        type: string
                        maxLength: 28
                        pattern: ^([0-9]{1,5}(d|h|ms|m|s)){1,4}$
                      concurrent:
                        description: How many requests may be in flight at once, in place of requests and window.
                        type: integer
                        minimum: 1
                        maximum: 1000000
                      by:
                        description: "CEL values that select the counter. Absent: one counter. Requests that lack a value share one
                          counter."
                        maxItems: 8
                        type: array
                        items:
                          type: string
                          minLength: 1
                          maxLength: 4096
                      when:
                        description: CEL that limits this to some requests. An error while evaluating it applies the limit.
                        type: string
                        minLength: 1
                        maxLength: 4096
                      scope:
                        description: "Route gives each route its own counters. Default: Policy, which shares them."
                        type: string
                        enum:
                          - Policy
                          - Route
                      cost:
                        description: "How many requests one request counts as: a number, or CEL that gives one. Default: 1."
                        x-kubernetes-int-or-string: true
                        minimum: 0
                        maxLength: 4096
                      shadow:
                        description: "Counts in metrics what the limit would refuse, and refuses nothing. Default: false."
                        type: boolean
                      maxKeys:
                        description: "The most counters that by may create. Further callers share one. Default: 1000000."
                        type: integer
                        minimum: 1
                        maximum: 1000000000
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
