# Generated from crds/ by `make generate`. Do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: consumers.gateway.sluice.dev
  annotations:
    helm.sh/resource-policy: keep
spec:
  group: gateway.sluice.dev
  scope: Namespaced
  names:
    kind: Consumer
    listKind: ConsumerList
    plural: consumers
    singular: consumer
    categories:
      - sluice
  versions:
    - name: v1alpha1
      served: true
      storage: true
      subresources:
        status: {}
      additionalPrinterColumns:
        - name: Tier
          type: string
          jsonPath: .spec.tier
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
          description: A machine client and its credentials. Its name is identity.subject.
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
              description: The desired state of the Consumer.
              type: object
              properties:
                disabled:
                  description: Its credentials are sent to no proxy, so none of them works.
                  type: boolean
                attributes:
                  description: Text by name, such as a tenant or a quota. Becomes consumer.attributes.
                  type: object
                  maxProperties: 32
                  additionalProperties:
                    type: string
                    maxLength: 1024
                tier:
                  description: Becomes identity.tier.
                  type: string
                  minLength: 1
                  maxLength: 63
                scopes:
                  description: Become identity.scopes.
                  maxItems: 64
                  type: array
                  items:
                    type: string
                    minLength: 1
                    maxLength: 256
                    pattern: ^[!#-\x5b\x5d-~]+$
                apiKeys:
                  description: Keys for the apiKey method. Any one works.
                  maxItems: 16
                  type: array
                  items:
                    type: object
                    x-kubernetes-validations:
                      - rule: "(has(self.secretRef) ? 1 : 0) + (has(self.sha256) ? 1 : 0) == 1"
                        message: set exactly one of secretRef, sha256
                    properties:
                      name:
                        description: Becomes consumer.key, and the access record's key.
                        type: string
                        minLength: 1
                        maxLength: 63
                        pattern: ^[A-Za-z0-9][-._A-Za-z0-9]*$
                      secretRef:
                        description: A Secret key that holds the API key.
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
                      sha256:
                        description: The SHA-256 of the API key, in hex. For a long random key, it is safe to keep in Git.
                        type: string
                        maxLength: 64
                        pattern: ^[0-9a-fA-F]{64}$
                      expiresAt:
                        description: "When it stops working. Absent: never."
                        type: string
                        maxLength: 40
                        pattern: ^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d{1,9})?(Z|[+-]\d\d:\d\d)$
                passwords:
                  description: Passwords for the basic method, whose user name is the Consumer's name. Any one works.
                  maxItems: 4
                  type: array
                  items:
                    type: object
                    x-kubernetes-validations:
                      - rule: "(has(self.secretRef) ? 1 : 0) + (has(self.scrypt) ? 1 : 0) + (has(self.bcrypt) ? 1 : 0) == 1"
                        message: set exactly one of secretRef, scrypt, bcrypt
                    properties:
                      secretRef:
                        description: A Secret key that holds the password.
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
                      scrypt:
                        description: "The scrypt hash of the password, in PHC form: $scrypt$ln=15,r=8,p=1$SALT$HASH."
                        type: string
                        minLength: 1
                        maxLength: 256
                      bcrypt:
                        description: The bcrypt hash of the password, as in an htpasswd file, with a cost from 4 to 14.
                        type: string
                        minLength: 1
                        maxLength: 256
                      expiresAt:
                        description: "When it stops working. Absent: never."
                        type: string
                        maxLength: 40
                        pattern: ^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d{1,9})?(Z|[+-]\d\d:\d\d)$
                hmacKeys:
                  description: Keys for the hmac method, whose keyid is the Consumer's name. Any one works.
                  maxItems: 4
                  type: array
                  items:
                    type: object
                    required:
                      - secretRef
                    properties:
                      secretRef:
                        type: object
                        required:
                          - name
                          - key
                        description: A Secret key that holds at least 32 bytes, which are used as they are.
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
                      expiresAt:
                        description: "When it stops working. Absent: never."
                        type: string
                        maxLength: 40
                        pattern: ^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d{1,9})?(Z|[+-]\d\d:\d\d)$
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
