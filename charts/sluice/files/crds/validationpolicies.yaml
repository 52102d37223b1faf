# Generated from crds/ by `make generate`. Do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: validationpolicies.gateway.sluice.dev
  labels:
    gateway.networking.k8s.io/policy: Inherited
  annotations:
    helm.sh/resource-policy: keep
spec:
  group: gateway.sluice.dev
  scope: Namespaced
  names:
    kind: ValidationPolicy
    listKind: ValidationPolicyList
    plural: validationpolicies
    singular: validationpolicy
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
        - name: Shadow
          type: boolean
          jsonPath: .spec.shadow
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
          description: Refuses requests that break a size, a media type, a schema or a GraphQL limit.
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
              description: The desired state of the ValidationPolicy.
              type: object
              x-kubernetes-validations:
                - rule: has(self.maxBodySize) || has(self.contentTypes) || has(self.jsonSchema) || has(self.openAPI) ||
                    has(self.graphQL)
                  message: set at least one of maxBodySize, contentTypes, jsonSchema, openAPI, graphQL
                - rule: "!has(self.lenient) || has(self.openAPI)"
                  message: lenient needs openAPI to be set too
                - rule: "!has(self.uncheckedContentTypes) || has(self.openAPI)"
                  message: uncheckedContentTypes needs openAPI to be set too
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
                  description: "Enforced runs as well as a more specific policy of the same kind. Default gives way to it.
                    Default: Default."
                  type: string
                  enum:
                    - Enforced
                    - Default
                maxBodySize:
                  description: "The largest request body. Default: 1Mi for a body that is parsed, which is never more than 16Mi,
                    and any size for others."
                  x-kubernetes-int-or-string: true
                  minimum: 0
                  maxLength: 64
                  pattern: ^([0-9]{1,15}(?:\.[0-9]{1,9})?)(Ki|Mi|Gi|Ti|m|k|M|G|T)?$
                contentTypes:
                  description: The media types that a request body may have, such as application/json or image/*.
                  minItems: 1
                  maxItems: 32
                  type: array
                  items:
                    type: string
                    maxLength: 255
                    pattern: ^[A-Za-z0-9][-A-Za-z0-9!#$&^_.+]*\/(\*|[A-Za-z0-9][-A-Za-z0-9!#$&^_.+]*)$
                jsonSchema:
                  description: A JSON Schema, in JSON or YAML, that request bodies must match.
                  type: object
                  x-kubernetes-validations:
                    - rule: "(has(self.inline) ? 1 : 0) + (has(self.configMapRef) ? 1 : 0) == 1"
                      message: set exactly one of inline, configMapRef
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
                openAPI:
                  description: An OpenAPI 3 or Swagger 2.0 description, in JSON or YAML, that requests must match.
                  type: object
                  x-kubernetes-validations:
                    - rule: "(has(self.inline) ? 1 : 0) + (has(self.configMapRef) ? 1 : 0) == 1"
                      message: set exactly one of inline, configMapRef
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
                lenient:
                  description: "With openAPI, also take the spellings that FastAPI takes, such as on, True, 007 and a blank
                    field. Default: false."
                  type: boolean
                uncheckedContentTypes:
                  description: With openAPI, media types of the description whose bodies pass unread. A family, such as
                    application/*, covers only those that the gateway cannot parse.
                  minItems: 1
                  maxItems: 32
                  type: array
                  items:
                    type: string
                    maxLength: 255
                    pattern: ^[A-Za-z0-9][-A-Za-z0-9!#$&^_.+]*\/(\*|[A-Za-z0-9][-A-Za-z0-9!#$&^_.+]*)$
                graphQL:
                  description: Limits on GraphQL operations. Any other request is refused.
                  type: object
                  properties:
                    maxDepth:
                      description: "How deep fields may nest. Default: 128."
                      type: integer
                      minimum: 1
                      maximum: 128
                    maxComplexity:
                      description: "The most that a request may cost. A field costs 1, plus its subfields times its list argument.
                        Default: 1000000000."
                      type: integer
                      minimum: 1
                      maximum: 1000000000
                    listArguments:
                      description: "The arguments that say how many items a field gives. Default: first, last and limit."
                      maxItems: 16
                      type: array
                      items:
                        type: string
                        maxLength: 128
                        pattern: ^[_A-Za-z][_0-9A-Za-z]*$
                    maxAliases:
                      description: "The most aliases in a request, with fragments expanded. Default: 100000."
                      type: integer
                      minimum: 0
                      maximum: 100000
                    maxBatchSize:
                      description: "The most operations in a batch. Default: 10."
                      type: integer
                      minimum: 1
                      maximum: 100
                    introspection:
                      description: "Whether __schema, __type and _service may be asked for. Default: true."
                      type: boolean
                shadow:
                  description: "Only log and count what would be refused. Default: false."
                  type: boolean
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
