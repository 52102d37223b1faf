# Generated from crds/ by `make generate`. Do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: canaries.gateway.sluice.dev
  annotations:
    helm.sh/resource-policy: keep
spec:
  group: gateway.sluice.dev
  scope: Namespaced
  names:
    kind: Canary
    listKind: CanaryList
    plural: canaries
    singular: canary
    categories:
      - sluice
  versions:
    - name: v1alpha1
      served: true
      storage: true
      subresources:
        status: {}
      additionalPrinterColumns:
        - name: Route
          type: string
          jsonPath: .spec.targetRef.name
        - name: Phase
          type: string
          jsonPath: .status.phase
        - name: Weight
          type: integer
          jsonPath: .status.weight
        - name: Revision
          type: string
          jsonPath: .status.revision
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
          description: Shifts a route's traffic to a new backend in steps, and back if it fails or is slow.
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
              description: The desired state of the Canary.
              type: object
              required:
                - targetRef
                - backendRef
                - steps
              properties:
                targetRef:
                  type: object
                  required:
                    - group
                    - kind
                    - name
                  description: The route whose traffic shifts. The route's own backends are the stable side.
                  properties:
                    group:
                      type: string
                      enum:
                        - gateway.networking.k8s.io
                      description: The API group of the route.
                    kind:
                      type: string
                      enum:
                        - HTTPRoute
                        - GRPCRoute
                      description: The kind of the route.
                    name:
                      type: string
                      minLength: 1
                      maxLength: 253
                      pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                      description: The name of the route, in the Canary's namespace.
                    sectionName:
                      description: "One named rule. Absent: every rule that has a backend."
                      type: string
                      minLength: 1
                      maxLength: 253
                      pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                backendRef:
                  type: object
                  required:
                    - name
                    - port
                  description: The new version.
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
                steps:
                  minItems: 1
                  maxItems: 100
                  type: array
                  description: The canary's share at each step, in percent and rising.
                  items:
                    type: integer
                    minimum: 0
                    maximum: 100
                stepDuration:
                  default: 5m
                  description: The least time at each step, from 1s.
                  type: string
                  maxLength: 28
                  pattern: ^([0-9]{1,5}(d|h|ms|m|s)){1,4}$
                analysis:
                  description: When a step passes, and when the canary rolls back.
                  type: object
                  properties:
                    minRequests:
                      default: 100
                      description: A step holds until the canary has had this many requests in it.
                      type: integer
                      minimum: 1
                      maximum: 1000000000
                    maxErrorPercent:
                      default: 1
                      description: Above this share of errors the canary rolls back, unless the stable backend is as bad.
                      type: number
                      minimum: 0
                      maximum: 100
                    maxLatencyIncreasePercent:
                      default: 25
                      description: How much slower than the stable backend it may be, at the median and the 95th percentile.
                      type: number
                      minimum: 0
                      maximum: 1000000
                revision:
                  description: Any text. A new value starts again from the first step.
                  type: string
                  maxLength: 253
                paused:
                  description: Stays at the current weight, which before the first step is 0. It can still roll back.
                  type: boolean
                stickyBy:
                  description: "CEL that names the caller, who then keeps to one side. Absent: each request is drawn by lot."
                  type: string
                  minLength: 1
                  maxLength: 4096
                when:
                  description: CEL for the requests that get the canary at any weight. An error counts as false.
                  type: string
                  minLength: 1
                  maxLength: 4096
                webhooks:
                  description: Who is told, in the Standard Webhooks format.
                  maxItems: 8
                  type: array
                  x-kubernetes-list-type: map
                  x-kubernetes-list-map-keys:
                    - name
                  items:
                    type: object
                    required:
                      - name
                      - url
                      - secretRef
                    properties:
                      name:
                        type: string
                        minLength: 1
                        maxLength: 63
                        pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?$
                        description: Names the webhook in logs.
                      url:
                        type: string
                        minLength: 1
                        maxLength: 2048
                        description: Where events are posted, over http or https.
                      secretRef:
                        type: object
                        required:
                          - name
                          - key
                        description: "The signing secret: whsec_, then 24 to 64 bytes in base64."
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
                      events:
                        description: "The events to send. Absent: all of them."
                        minItems: 1
                        maxItems: 7
                        type: array
                        items:
                          type: string
                          enum:
                            - Started
                            - Advanced
                            - Held
                            - Paused
                            - Resumed
                            - Succeeded
                            - RolledBack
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
                release:
                  type: string
                  maxLength: 32
                  description: Stands for the revision, target and backend that this is about.
                sequence:
                  type: integer
                  minimum: 0
                  maximum: 9007199254740991
                  description: Rises with each change.
                revision:
                  type: string
                  maxLength: 253
                  description: The revision that this is about.
                phase:
                  type: string
                  enum:
                    - Progressing
                    - Paused
                    - Succeeded
                    - RolledBack
                  description: Where the release stands.
                step:
                  type: integer
                  minimum: 0
                  maximum: 9007199254740991
                  description: The current step, from 1. It is 0 while paused before the first.
                weight:
                  type: integer
                  minimum: 0
                  maximum: 100
                  description: The canary's share of the traffic, in percent.
                stepStartedAt:
                  type: string
                  maxLength: 32
                  description: When the step began, moved on by any time spent paused.
                pausedAt:
                  description: When the pause began.
                  type: string
                  maxLength: 32
                stableMedianMicroseconds:
                  description: The stable backend's last known latency, for steps that leave it too little traffic.
                  type: integer
                  minimum: 0
                  maximum: 9007199254740991
                reason:
                  type: string
                  maxLength: 64
                  description: Why, as one word that programs can rely on.
                message:
                  type: string
                  maxLength: 2048
                  description: Why, for people.
