# Generated from crds/ by `make generate`. Do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: compositions.gateway.sluice.dev
  annotations:
    helm.sh/resource-policy: keep
spec:
  group: gateway.sluice.dev
  scope: Namespaced
  names:
    kind: Composition
    listKind: CompositionList
    plural: compositions
    singular: composition
    categories:
      - sluice
  versions:
    - name: v1alpha1
      served: true
      storage: true
      subresources:
        status: {}
      additionalPrinterColumns:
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
          description: Answers one request from several calls to backends. An HTTPRoute names it as a backendRef.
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
              description: The desired state of the Composition.
              type: object
              required:
                - calls
              properties:
                calls:
                  minItems: 1
                  maxItems: 16
                  type: array
                  x-kubernetes-list-type: map
                  x-kubernetes-list-map-keys:
                    - name
                  description: They run in parallel, unless one reads another's result.
                  items:
                    type: object
                    required:
                      - name
                      - backendRef
                      - path
                    x-kubernetes-validations:
                      - rule: "!has(self.body) || (has(self.method) && self.method == 'POST')"
                        message: body goes only with method POST
                    properties:
                      name:
                        type: string
                        minLength: 1
                        maxLength: 63
                        pattern: ^[A-Za-z][-_A-Za-z0-9]*$
                        description: Its key in the reply, and in the CEL variable calls.
                      backendRef:
                        type: object
                        required:
                          - name
                          - port
                        description: Who is called.
                        properties:
                          group:
                            description: The API group, which for a Service is empty.
                            type: string
                            maxLength: 0
                          kind:
                            description: The kind of the backend.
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
                            description: "Default: this object's. Another one takes a ReferenceGrant."
                            type: string
                            minLength: 1
                            maxLength: 63
                            pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?$
                          port:
                            type: integer
                            minimum: 1
                            maximum: 65535
                            description: The port of the Service.
                      method:
                        description: "Default: GET."
                        type: string
                        enum:
                          - GET
                          - POST
                      path:
                        type: string
                        minLength: 1
                        maxLength: 4096
                        description: The path and query. Each {...} is CEL, whose value is percent-encoded.
                      headers:
                        description: Set on top of the client's headers.
                        maxItems: 16
                        type: array
                        x-kubernetes-list-type: map
                        x-kubernetes-list-map-keys:
                          - name
                        items:
                          type: object
                          required:
                            - name
                            - expression
                          properties:
                            name:
                              type: string
                              minLength: 1
                              maxLength: 256
                              pattern: ^[A-Za-z0-9!#$%&'*+\-.^_`|~]+$
                              description: The header's name. It replaces the client's.
                            expression:
                              type: string
                              minLength: 1
                              maxLength: 4096
                              description: CEL that gives its value.
                      body:
                        description: CEL whose value is sent as JSON.
                        type: string
                        minLength: 1
                        maxLength: 4096
                      timeout:
                        description: "For the whole call, up to 5m. Default: 10s."
                        type: string
                        maxLength: 28
                        pattern: ^([0-9]{1,5}(d|h|ms|m|s)){1,4}$
                      optional:
                        description: Its failure leaves a gap instead of failing the request.
                        type: boolean
                      default:
                        description: "Any JSON value, which stands in for an optional call that fails. Default: null."
                        x-kubernetes-preserve-unknown-fields: true
                response:
                  description: "CEL whose value is the reply. Absent: an object of the calls' bodies, keyed by name."
                  type: string
                  minLength: 1
                  maxLength: 4096
                maxBodySize:
                  description: "For each call's reply and for what an expression makes, up to 16Mi. Default: 1Mi."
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
