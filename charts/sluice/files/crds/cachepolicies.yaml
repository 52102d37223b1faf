# Generated from crds/ by `make generate`. Do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: cachepolicies.gateway.sluice.dev
  labels:
    gateway.networking.k8s.io/policy: Inherited
  annotations:
    helm.sh/resource-policy: keep
spec:
  group: gateway.sluice.dev
  scope: Namespaced
  names:
    kind: CachePolicy
    listKind: CachePolicyList
    plural: cachepolicies
    singular: cachepolicy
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
        - name: Default TTL
          type: string
          jsonPath: .spec.defaultTTL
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
          description: Answers repeated requests from a shared HTTP cache in each proxy.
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
              description: The desired state of the CachePolicy.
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
                defaultTTL:
                  description: "How long a reply that states no freshness is fresh. Up to 365d. Default: 0s."
                  type: string
                  maxLength: 28
                  pattern: ^([0-9]{1,5}(d|h|ms|m|s)){1,4}$
                staleIfError:
                  description: "How long past its freshness a reply stands in for a failing backend, unless it says otherwise.
                    Up to 365d. Default: 0s."
                  type: string
                  maxLength: 28
                  pattern: ^([0-9]{1,5}(d|h|ms|m|s)){1,4}$
                varyBy:
                  description: CEL values that are added to the cache key. With any, replies to authenticated callers are cached
                    too, per caller.
                  maxItems: 8
                  type: array
                  items:
                    type: string
                    minLength: 1
                    maxLength: 4096
                maxEntrySize:
                  description: "The largest body that is stored. Up to 64Mi. Default: 1Mi."
                  x-kubernetes-int-or-string: true
                  minimum: 0
                  maxLength: 64
                  pattern: ^([0-9]{1,15}(?:\.[0-9]{1,9})?)(Ki|Mi|Gi|Ti|m|k|M|G|T)?$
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
