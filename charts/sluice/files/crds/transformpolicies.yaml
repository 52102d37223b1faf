# Generated from crds/ by `make generate`. Do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: transformpolicies.gateway.sluice.dev
  labels:
    gateway.networking.k8s.io/policy: Inherited
  annotations:
    helm.sh/resource-policy: keep
spec:
  group: gateway.sluice.dev
  scope: Namespaced
  names:
    kind: TransformPolicy
    listKind: TransformPolicyList
    plural: transformpolicies
    singular: transformpolicy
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
          description: Edits, translates and compresses requests and replies.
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
              description: The desired state of the TransformPolicy.
              type: object
              x-kubernetes-validations:
                - rule: "(has(self.grpcTranscoding) ? 1 : 0) + (has(self.xml) ? 1 : 0) + (has(self.graphQL) ? 1 : 0) <= 1"
                  message: set at most one of grpcTranscoding, xml, graphQL
                - rule: "(has(self.grpcWeb) ? 1 : 0) + (has(self.xml) ? 1 : 0) + (has(self.graphQL) ? 1 : 0) <= 1"
                  message: set at most one of grpcWeb, xml, graphQL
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
                request:
                  description: Edits to requests.
                  type: object
                  required:
                    - json
                  properties:
                    json:
                      type: object
                      x-kubernetes-validations:
                        - rule: has(self.keep) || has(self.remove) || has(self.mask) || has(self.rename) || has(self.set)
                          message: set at least one of keep, remove, mask, rename, set
                      description: Edits to a JSON body, made in the order keep, remove, mask, rename, set.
                      properties:
                        when:
                          description: CEL. If it gives false, none of these edits is made.
                          type: string
                          minLength: 1
                          maxLength: 4096
                        keep:
                          description: The only fields that pass.
                          minItems: 1
                          maxItems: 128
                          type: array
                          items:
                            type: string
                            minLength: 1
                            maxLength: 512
                        remove:
                          description: Fields that are dropped.
                          minItems: 1
                          maxItems: 128
                          type: array
                          items:
                            type: string
                            minLength: 1
                            maxLength: 512
                        mask:
                          description: Fields whose values are hidden.
                          minItems: 1
                          maxItems: 64
                          type: array
                          items:
                            type: object
                            required:
                              - path
                            properties:
                              path:
                                type: string
                                minLength: 1
                                maxLength: 512
                                description: The field, such as card.number or items[*].price.
                              keepLast:
                                description: "How many characters stay readable at the end of a longer value. Default: 0."
                                type: integer
                                minimum: 0
                                maximum: 64
                              when:
                                description: CEL. The field is masked unless it gives false.
                                type: string
                                minLength: 1
                                maxLength: 4096
                        rename:
                          description: Fields that get another name.
                          minItems: 1
                          maxItems: 32
                          type: array
                          items:
                            type: object
                            required:
                              - path
                              - to
                            properties:
                              path:
                                type: string
                                minLength: 1
                                maxLength: 512
                                description: The field, such as card.number or items[*].price.
                              to:
                                type: string
                                minLength: 1
                                maxLength: 256
                                description: The new name, in the same object.
                              when:
                                description: CEL. The field is renamed unless it gives false.
                                type: string
                                minLength: 1
                                maxLength: 4096
                        set:
                          description: Fields that are added or overwritten.
                          minItems: 1
                          maxItems: 32
                          type: array
                          items:
                            type: object
                            required:
                              - path
                              - value
                            properties:
                              path:
                                type: string
                                minLength: 1
                                maxLength: 512
                                description: The field, such as card.number or items[*].price.
                              value:
                                type: string
                                minLength: 1
                                maxLength: 4096
                                description: CEL that gives the value. An error refuses the request.
                              when:
                                description: CEL. True sets the field, false leaves it, and an error removes it.
                                type: string
                                minLength: 1
                                maxLength: 4096
                response:
                  description: Edits to replies.
                  type: object
                  required:
                    - json
                  properties:
                    json:
                      type: object
                      x-kubernetes-validations:
                        - rule: has(self.keep) || has(self.remove) || has(self.mask) || has(self.rename) || has(self.set)
                          message: set at least one of keep, remove, mask, rename, set
                      description: Edits to a JSON body, made in the order keep, remove, mask, rename, set.
                      properties:
                        when:
                          description: CEL. If it gives false, none of these edits is made.
                          type: string
                          minLength: 1
                          maxLength: 4096
                        keep:
                          description: The only fields that pass.
                          minItems: 1
                          maxItems: 128
                          type: array
                          items:
                            type: string
                            minLength: 1
                            maxLength: 512
                        remove:
                          description: Fields that are dropped.
                          minItems: 1
                          maxItems: 128
                          type: array
                          items:
                            type: string
                            minLength: 1
                            maxLength: 512
                        mask:
                          description: Fields whose values are hidden.
                          minItems: 1
                          maxItems: 64
                          type: array
                          items:
                            type: object
                            required:
                              - path
                            properties:
                              path:
                                type: string
                                minLength: 1
                                maxLength: 512
                                description: The field, such as card.number or items[*].price.
                              keepLast:
                                description: "How many characters stay readable at the end of a longer value. Default: 0."
                                type: integer
                                minimum: 0
                                maximum: 64
                              when:
                                description: CEL. The field is masked unless it gives false.
                                type: string
                                minLength: 1
                                maxLength: 4096
                        rename:
                          description: Fields that get another name.
                          minItems: 1
                          maxItems: 32
                          type: array
                          items:
                            type: object
                            required:
                              - path
                              - to
                            properties:
                              path:
                                type: string
                                minLength: 1
                                maxLength: 512
                                description: The field, such as card.number or items[*].price.
                              to:
                                type: string
                                minLength: 1
                                maxLength: 256
                                description: The new name, in the same object.
                              when:
                                description: CEL. The field is renamed unless it gives false.
                                type: string
                                minLength: 1
                                maxLength: 4096
                        set:
                          description: Fields that are added or overwritten.
                          minItems: 1
                          maxItems: 32
                          type: array
                          items:
                            type: object
                            required:
                              - path
                              - value
                            properties:
                              path:
                                type: string
                                minLength: 1
                                maxLength: 512
                                description: The field, such as card.number or items[*].price.
                              value:
                                type: string
                                minLength: 1
                                maxLength: 4096
                                description: CEL that gives the value. An error refuses the request.
                              when:
                                description: CEL. True sets the field, false leaves it, and an error removes it.
                                type: string
                                minLength: 1
                                maxLength: 4096
                maxBodySize:
                  description: "The largest body or gRPC message that is read whole, once inflated. Up to 32Mi. Default: 1Mi."
                  x-kubernetes-int-or-string: true
                  minimum: 0
                  maxLength: 64
                  pattern: ^([0-9]{1,15}(?:\.[0-9]{1,9})?)(Ki|Mi|Gi|Ti|m|k|M|G|T)?$
                grpcTranscoding:
                  type: object
                  required:
                    - descriptorSet
                  description: Serves the google.api.http annotations of a gRPC backend as REST.
                  properties:
                    descriptorSet:
                      type: object
                      required:
                        - configMapRef
                      description: A binary FileDescriptorSet with its imports.
                      properties:
                        configMapRef:
                          type: object
                          required:
                            - name
                            - key
                          description: A key of a ConfigMap's binaryData, plain, gzip or zstd.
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
                    services:
                      description: "The full names of the services to offer. Default: all."
                      minItems: 1
                      maxItems: 64
                      type: array
                      items:
                        type: string
                        minLength: 1
                        maxLength: 512
                    useProtoNames:
                      description: "Replies name fields as the .proto file does. Default: lowerCamelCase."
                      type: boolean
                    emitDefaults:
                      description: Replies include fields that have their default value.
                      type: boolean
                    ignoreUnknownFields:
                      description: "Unknown JSON fields and query parameters are dropped. Default: they answer 400."
                      type: boolean
                grpcWeb:
                  description: Lets gRPC-Web clients call a gRPC backend.
                  type: object
                xml:
                  type: object
                  required:
                    - root
                  description: Lets JSON clients call an XML or SOAP backend.
                  properties:
                    root:
                      type: string
                      maxLength: 256
                      pattern: ^[A-Za-z_][-A-Za-z0-9._]*$
                      description: The element that holds the request's fields. For SOAP, the operation's element.
                    namespace:
                      description: The root element's namespace.
                      type: string
                      minLength: 1
                      maxLength: 2048
                      pattern: ^[-A-Za-z0-9._~!$&'()*+,;=:@%/?#]+$
                    unqualified:
                      description: "Only the root is in the namespace. Default: its descendants are too."
                      type: boolean
                    arrays:
                      description: Elements of a reply that become a JSON array even when there is only one.
                      maxItems: 128
                      type: array
                      items:
                        type: string
                        maxLength: 256
                        pattern: ^[A-Za-z_][-A-Za-z0-9._]*$
                    soap:
                      description: Wraps requests in a SOAP envelope, unwraps replies, and maps faults to problems.
                      type: object
                      properties:
                        version:
                          description: "The SOAP version. Default: 1.1."
                          type: string
                          enum:
                            - "1.1"
                            - "1.2"
                        action:
                          description: The operation's SOAP action.
                          type: string
                          minLength: 1
                          maxLength: 2048
                          pattern: ^[-A-Za-z0-9._~!$&'()*+,;=:@%/?#]+$
                        path:
                          description: "The backend's endpoint. Default: the request's path."
                          type: string
                          maxLength: 1024
                          pattern: ^\/[-A-Za-z0-9._~!$&'()*+,;=:@%/]*$
                graphQL:
                  type: object
                  required:
                    - operation
                  description: Answers a REST route with a stored GraphQL operation.
                  properties:
                    operation:
                      type: object
                      x-kubernetes-validations:
                        - rule: "(has(self.inline) ? 1 : 0) + (has(self.configMapRef) ? 1 : 0) == 1"
                          message: set exactly one of inline, configMapRef
                      description: One query or mutation, with its fragments.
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
                    path:
                      description: "The backend's endpoint. Default: /graphql."
                      type: string
                      maxLength: 1024
                      pattern: ^\/[-A-Za-z0-9._~!$&'()*+,;=:@%/]*$
                    pathTemplate:
                      description: Takes variables from the path, as in /users/{id}. Another path answers 404.
                      type: string
                      minLength: 1
                      maxLength: 1024
                    variables:
                      description: Variables that the gateway sets, and that a caller cannot.
                      maxItems: 32
                      type: array
                      x-kubernetes-list-type: map
                      x-kubernetes-list-map-keys:
                        - name
                      items:
                        type: object
                        required:
                          - name
                          - value
                        properties:
                          name:
                            type: string
                            maxLength: 256
                            pattern: ^[A-Za-z_][A-Za-z0-9_]*$
                            description: A variable that the operation declares.
                          value:
                            type: string
                            minLength: 1
                            maxLength: 4096
                            description: CEL that gives its value. An error refuses the request.
                    resultField:
                      description: "The field of data that becomes the reply; null answers 404. Default: all of data."
                      type: string
                      maxLength: 256
                      pattern: ^[A-Za-z_][A-Za-z0-9_]*$
                compression:
                  description: Compresses replies for clients that accept it.
                  type: object
                  properties:
                    algorithms:
                      description: "What is offered, the preferred one first. Default: Zstd, Brotli, Gzip."
                      minItems: 1
                      maxItems: 3
                      type: array
                      items:
                        type: string
                        enum:
                          - Zstd
                          - Brotli
                          - Gzip
                    minSize:
                      description: "A reply known to be smaller is left alone. Default: 1Ki."
                      x-kubernetes-int-or-string: true
                      minimum: 0
                      maxLength: 64
                      pattern: ^([0-9]{1,15}(?:\.[0-9]{1,9})?)(Ki|Mi|Gi|Ti|m|k|M|G|T)?$
                    contentTypes:
                      description: "What is compressed. Default: text, JSON, XML, JavaScript, SVG and WebAssembly."
                      minItems: 1
                      maxItems: 32
                      type: array
                      items:
                        type: string
                        maxLength: 128
                        pattern: ^[a-z]+\/(\*|(\*\+)?[-a-z0-9.+]+)$
                pathRegex:
                  description: Rewrites the path that the backend gets.
                  type: object
                  required:
                    - pattern
                    - replacement
                  properties:
                    pattern:
                      type: string
                      minLength: 1
                      maxLength: 1024
                      description: RE2. Its first match in the path is replaced.
                    replacement:
                      type: string
                      maxLength: 1024
                      description: Path text, in which $1 or ${name} stands for a group.
                deprecation:
                  description: Announces the end of an API in Deprecation, Sunset and Link headers.
                  type: object
                  x-kubernetes-validations:
                    - rule: has(self.since) || has(self.sunset)
                      message: set at least one of since, sunset
                  properties:
                    since:
                      description: When the API was or will be deprecated.
                      type: string
                      maxLength: 25
                      pattern: ^[0-9]{4}-[0-9]{2}-[0-9]{2}T[0-9]{2}:[0-9]{2}:[0-9]{2}(Z|[-+][0-9]{2}:[0-9]{2})$
                    sunset:
                      description: When it will stop answering.
                      type: string
                      maxLength: 25
                      pattern: ^[0-9]{4}-[0-9]{2}-[0-9]{2}T[0-9]{2}:[0-9]{2}:[0-9]{2}(Z|[-+][0-9]{2}:[0-9]{2})$
                    link:
                      description: A page that explains the change.
                      type: string
                      minLength: 1
                      maxLength: 2048
                      pattern: ^[-A-Za-z0-9._~!$&'()*+,;=:@%/?#]+$
                    successor:
                      description: The version that replaces it.
                      type: string
                      minLength: 1
                      maxLength: 2048
                      pattern: ^[-A-Za-z0-9._~!$&'()*+,;=:@%/?#]+$
                    goneAfterSunset:
                      description: Answers 410 once the sunset has come.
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
