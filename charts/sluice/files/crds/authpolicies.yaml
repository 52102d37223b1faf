# Generated from crds/ by `make generate`. Do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: authpolicies.gateway.sluice.dev
  labels:
    gateway.networking.k8s.io/policy: Inherited
  annotations:
    helm.sh/resource-policy: keep
spec:
  group: gateway.sluice.dev
  scope: Namespaced
  names:
    kind: AuthPolicy
    listKind: AuthPolicyList
    plural: authpolicies
    singular: authpolicy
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
          description: Says who may call its targets, and what backends learn of the caller.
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
              description: The desired state of the AuthPolicy.
              type: object
              x-kubernetes-validations:
                - rule: has(self.authentication) || has(self.authorization) || has(self.forward)
                  message: set at least one of authentication, authorization, forward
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
                authentication:
                  description: "Ways to prove an identity. Any one is enough. Absent: the policy uses another's identity."
                  minItems: 1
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
                      - rule: "(has(self.jwt) ? 1 : 0) + (has(self.apiKey) ? 1 : 0) + (has(self.basic) ? 1 : 0) + (has(self.hmac) ? 1
                          : 0) + (has(self.introspection) ? 1 : 0) + (has(self.clientCertificate) ? 1 : 0) +
                          (has(self.oidc) ? 1 : 0) + (has(self.anonymous) ? 1 : 0) == 1"
                        message: set exactly one of jwt, apiKey, basic, hmac, introspection, clientCertificate, oidc, anonymous
                    properties:
                      name:
                        type: string
                        minLength: 1
                        maxLength: 63
                        pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?$
                        description: Names the method. It becomes identity.method.
                      jwt:
                        description: A signed JSON Web Token.
                        type: object
                        required:
                          - issuer
                        x-kubernetes-validations:
                          - rule: "(has(self.header) ? 1 : 0) + (has(self.cookie) ? 1 : 0) <= 1"
                            message: set at most one of header, cookie
                          - rule: "!has(self.audienceClaim) || has(self.audiences)"
                            message: audienceClaim needs audiences to be set too
                        properties:
                          issuer:
                            type: string
                            minLength: 1
                            maxLength: 2048
                            description: The token's iss must equal this, unless acceptedIssuers is set.
                          acceptedIssuers:
                            description: What iss may be, in place of issuer, which then only locates the discovery document. {tenantid}
                              stands for the token's tid, and so admits every Entra tenant.
                            minItems: 1
                            maxItems: 64
                            type: array
                            items:
                              type: string
                              minLength: 1
                              maxLength: 2048
                          audiences:
                            description: "The token's aud must hold one of these. Absent: a token for any audience passes."
                            minItems: 1
                            maxItems: 16
                            type: array
                            items:
                              type: string
                              minLength: 1
                              maxLength: 2048
                          audienceClaim:
                            description: "The claim that must hold one of audiences, such as client_id for Cognito's access tokens.
                              Default: aud."
                            type: string
                            minLength: 1
                            maxLength: 256
                          jwks:
                            description: "The issuer's public keys. Absent: found by OpenID Connect discovery."
                            type: object
                            x-kubernetes-validations:
                              - rule: "(has(self.uri) ? 1 : 0) + (has(self.inline) ? 1 : 0) + (has(self.secretRef) ? 1 : 0) +
                                  (has(self.configMapRef) ? 1 : 0) == 1"
                                message: set exactly one of uri, inline, secretRef, configMapRef
                            properties:
                              uri:
                                description: Where to fetch the key set.
                                type: string
                                maxLength: 2048
                                pattern: ^https?:\/\/[^\s]+$
                              inline:
                                description: The key set, as JSON text.
                                type: string
                                minLength: 1
                                maxLength: 65536
                              secretRef:
                                description: A Secret key that holds the key set.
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
                              configMapRef:
                                description: A ConfigMap key that holds the key set.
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
                          header:
                            description: "The header that carries the token. Default: Authorization, with the Bearer scheme."
                            type: string
                            minLength: 1
                            maxLength: 256
                            pattern: ^[A-Za-z0-9!#$%&'*+\-.^_`|~]+$
                          cookie:
                            description: The cookie that carries the token, in place of a header.
                            type: string
                            minLength: 1
                            maxLength: 256
                            pattern: ^[A-Za-z0-9!#$%&'*+\-.^_`|~]+$
                          clockSkew:
                            description: "The leeway for exp and nbf, up to 5m. Default: 0s."
                            type: string
                            maxLength: 28
                            pattern: ^([0-9]{1,5}(d|h|ms|m|s)){1,4}$
                          subjectClaim:
                            description: "The claim that becomes identity.subject, or a path such as user.id. Default: sub, or client_id
                              where there is no sub."
                            type: string
                            minLength: 1
                            maxLength: 256
                          tierClaim:
                            description: "The claim that becomes identity.tier, or a path such as org.plan. Default: tier."
                            type: string
                            minLength: 1
                            maxLength: 256
                          timeout:
                            description: "How long one call may take, from 10ms to 30s. Default: 5s."
                            type: string
                            maxLength: 28
                            pattern: ^([0-9]{1,5}(d|h|ms|m|s)){1,4}$
                          caCertificateRef:
                            description: "A ConfigMap key with the PEM authorities to trust. Absent: the system's."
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
                      apiKey:
                        description: A Consumer's API key.
                        type: object
                        required:
                          - consumerSelector
                        x-kubernetes-validations:
                          - rule: "(has(self.header) ? 1 : 0) + (has(self.query) ? 1 : 0) <= 1"
                            message: set at most one of header, query
                        properties:
                          header:
                            description: "The header that carries the key. Authorization takes the Bearer scheme. Default: X-API-Key."
                            type: string
                            minLength: 1
                            maxLength: 256
                            pattern: ^[A-Za-z0-9!#$%&'*+\-.^_`|~]+$
                          query:
                            description: The query parameter that carries the key, in place of a header.
                            type: string
                            minLength: 1
                            maxLength: 256
                          consumerSelector:
                            type: object
                            description: Selects the Consumers that may use this method, in the policy's namespace. {} selects them all.
                            properties:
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
                      basic:
                        description: HTTP Basic, with a Consumer's name and password.
                        type: object
                        required:
                          - consumerSelector
                        properties:
                          consumerSelector:
                            type: object
                            description: Selects the Consumers that may use this method, in the policy's namespace. {} selects them all.
                            properties:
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
                      hmac:
                        description: An RFC 9421 signature, made with a Consumer's HMAC key.
                        type: object
                        required:
                          - consumerSelector
                        properties:
                          consumerSelector:
                            type: object
                            description: Selects the Consumers that may use this method, in the policy's namespace. {} selects them all.
                            properties:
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
                          clockSkew:
                            description: "How far a signature's created time may be from the gateway's, from 1s to 15m. Default: 5m."
                            type: string
                            maxLength: 28
                            pattern: ^([0-9]{1,5}(d|h|ms|m|s)){1,4}$
                          requiredHeaders:
                            description: Headers that the signature must cover, beyond the method, the URL and Content-Digest.
                            maxItems: 16
                            type: array
                            items:
                              type: string
                              minLength: 1
                              maxLength: 256
                              pattern: ^[A-Za-z0-9!#$%&'*+\-.^_`|~]+$
                          maxBodySize:
                            description: "The largest body, up to 16Mi. It is held in memory to check its digest. Default: 1Mi."
                            x-kubernetes-int-or-string: true
                            minimum: 0
                            maxLength: 64
                            pattern: ^([0-9]{1,15}(?:\.[0-9]{1,9})?)(Ki|Mi|Gi|Ti|m|k|M|G|T)?$
                          nonceStore:
                            description: "Where used nonces are kept. Redis stops a replay on any pod, and refuses every signed request
                              while the Gateway has no working Redis. Memory stops a replay only on the same
                              process. Default: Redis, or Memory under sluice run with no Redis."
                            type: string
                            enum:
                              - Redis
                              - Memory
                      introspection:
                        description: A bearer token that an RFC 7662 endpoint calls active.
                        type: object
                        required:
                          - uri
                          - clientSecretRef
                        x-kubernetes-validations:
                          - rule: "(has(self.clientID) ? 1 : 0) + (has(self.clientIDRef) ? 1 : 0) == 1"
                            message: set exactly one of clientID, clientIDRef
                          - rule: "!has(self.audienceClaim) || has(self.audiences)"
                            message: audienceClaim needs audiences to be set too
                        properties:
                          uri:
                            type: string
                            maxLength: 2048
                            pattern: ^https?:\/\/[^\s]+$
                            description: The introspection endpoint.
                          clientID:
                            description: The gateway's client ID at the provider.
                            type: string
                            minLength: 1
                            maxLength: 2048
                          clientIDRef:
                            description: A Secret key that holds the client ID, in place of clientID.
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
                          clientSecretRef:
                            type: object
                            required:
                              - name
                              - key
                            description: A Secret key that holds the client secret.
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
                          audiences:
                            description: "The token's aud must hold one of these. Absent: a token for any audience passes."
                            minItems: 1
                            maxItems: 16
                            type: array
                            items:
                              type: string
                              minLength: 1
                              maxLength: 2048
                          audienceClaim:
                            description: "The claim that must hold one of audiences, such as client_id for Cognito's access tokens.
                              Default: aud."
                            type: string
                            minLength: 1
                            maxLength: 256
                          cacheTTL:
                            description: "How long an answer is reused, and so how long a revoked token works. Up to 1h. Default: 30s."
                            type: string
                            maxLength: 28
                            pattern: ^([0-9]{1,5}(d|h|ms|m|s)){1,4}$
                          subjectClaim:
                            description: "The claim that becomes identity.subject, or a path such as user.id. Default: sub, or client_id
                              where there is no sub."
                            type: string
                            minLength: 1
                            maxLength: 256
                          tierClaim:
                            description: "The claim that becomes identity.tier, or a path such as org.plan. Default: tier."
                            type: string
                            minLength: 1
                            maxLength: 256
                          timeout:
                            description: "How long one call may take, from 10ms to 30s. Default: 5s."
                            type: string
                            maxLength: 28
                            pattern: ^([0-9]{1,5}(d|h|ms|m|s)){1,4}$
                          caCertificateRef:
                            description: "A ConfigMap key with the PEM authorities to trust. Absent: the system's."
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
                      clientCertificate:
                        description: A client certificate that passed the Gateway's frontend TLS validation.
                        type: object
                        x-kubernetes-validations:
                          - rule: "(has(self.subjectFrom) ? 1 : 0) + (has(self.spiffeTrustDomains) ? 1 : 0) <= 1"
                            message: set at most one of subjectFrom, spiffeTrustDomains
                        properties:
                          subjectFrom:
                            description: "The name that becomes identity.subject. Absent: the first of these three that is there."
                            type: string
                            enum:
                              - URI
                              - DNS
                              - CommonName
                          spiffeTrustDomains:
                            description: Only a SPIFFE certificate of one of these passes. Its SPIFFE ID is identity.subject.
                            minItems: 1
                            maxItems: 16
                            type: array
                            items:
                              type: string
                              maxLength: 255
                              pattern: ^[-a-z0-9._]+$
                      oidc:
                        description: Browser login at an OpenID Connect provider.
                        type: object
                        required:
                          - issuer
                          - cookieKeys
                        x-kubernetes-validations:
                          - rule: "(has(self.clientID) ? 1 : 0) + (has(self.clientIDRef) ? 1 : 0) == 1"
                            message: set exactly one of clientID, clientIDRef
                          - rule: "!has(self.clientAuthentication) || has(self.clientSecretRef)"
                            message: clientAuthentication needs clientSecretRef to be set too
                        properties:
                          issuer:
                            type: string
                            maxLength: 2048
                            pattern: ^https?:\/\/[^\s]+$
                            description: The provider's issuer URL, for discovery.
                          acceptedIssuers:
                            description: What iss may be, in place of issuer, which then only locates the discovery document. {tenantid}
                              stands for the token's tid, and so admits every Entra tenant.
                            minItems: 1
                            maxItems: 64
                            type: array
                            items:
                              type: string
                              minLength: 1
                              maxLength: 2048
                          endpoints:
                            description: URLs that replace the discovered ones. With authorization, token and jwks, there is no discovery.
                            type: object
                            properties:
                              authorization:
                                description: Where the browser logs in.
                                type: string
                                maxLength: 2048
                                pattern: ^https?:\/\/[^\s]+$
                              token:
                                description: Where the gateway gets and refreshes tokens.
                                type: string
                                maxLength: 2048
                                pattern: ^https?:\/\/[^\s]+$
                              jwks:
                                description: Where the gateway fetches the provider's keys.
                                type: string
                                maxLength: 2048
                                pattern: ^https?:\/\/[^\s]+$
                              revocation:
                                description: Where the gateway revokes a refresh token.
                                type: string
                                maxLength: 2048
                                pattern: ^https?:\/\/[^\s]+$
                              endSession:
                                description: Where the browser logs out.
                                type: string
                                maxLength: 2048
                                pattern: ^https?:\/\/[^\s]+$
                          clientID:
                            description: The gateway's client ID at the provider.
                            type: string
                            minLength: 1
                            maxLength: 2048
                          clientIDRef:
                            description: A Secret key that holds the client ID, in place of clientID.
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
                          clientSecretRef:
                            description: "A Secret key that holds the client secret. Absent: a public client."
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
                          clientAuthentication:
                            description: "Sends the client secret in Authorization, or in the form. Default: Basic, unless the provider
                              lists only Post."
                            type: string
                            enum:
                              - Basic
                              - Post
                          scopes:
                            description: The scopes to ask for, besides openid.
                            maxItems: 64
                            type: array
                            items:
                              type: string
                              minLength: 1
                              maxLength: 256
                              pattern: ^[!#-\x5b\x5d-~]+$
                          authorizationParameters:
                            description: More parameters for the authorization request, such as prompt or audience.
                            maxItems: 16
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
                                  minLength: 1
                                  maxLength: 64
                                  description: The name of the parameter.
                                value:
                                  type: string
                                  minLength: 1
                                  maxLength: 2048
                                  description: Its value.
                          cookieKeys:
                            minItems: 1
                            maxItems: 4
                            type: array
                            description: Random keys of at least 32 bytes. The first encrypts cookies, and all decrypt them.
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
                                  description: The Secret and the key that hold it.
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
                          callbackPath:
                            description: "The path of the redirect URI. A targeted rule must match it. Default: /oauth2/callback."
                            type: string
                            maxLength: 1024
                            pattern: ^\/[-A-Za-z0-9._~/]*$
                          logoutPath:
                            description: "The path that ends the session. A targeted rule must match it. Default: /oauth2/logout."
                            type: string
                            maxLength: 1024
                            pattern: ^\/[-A-Za-z0-9._~/]*$
                          postLogoutRedirectURI:
                            description: Where the browser goes after logging out.
                            type: string
                            maxLength: 2048
                            pattern: ^https?:\/\/[^\s]+$
                          logoutParameters:
                            description: More parameters for the provider's logout page, such as Cognito's logout_uri.
                            maxItems: 16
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
                                  minLength: 1
                                  maxLength: 64
                                  description: The name of the parameter.
                                value:
                                  type: string
                                  minLength: 1
                                  maxLength: 2048
                                  description: Its value.
                          sessionLifetime:
                            description: "How long a login lasts, however often it is refreshed, from 1s to 30d. Default: 12h."
                            type: string
                            maxLength: 28
                            pattern: ^([0-9]{1,5}(d|h|ms|m|s)){1,4}$
                          forwardAccessToken:
                            description: "Sends the access token to the backend in Authorization. Default: false."
                            type: boolean
                          subjectClaim:
                            description: "The claim that becomes identity.subject, or a path such as user.id. Default: sub, or client_id
                              where there is no sub."
                            type: string
                            minLength: 1
                            maxLength: 256
                          tierClaim:
                            description: "The claim that becomes identity.tier, or a path such as org.plan. Default: tier."
                            type: string
                            minLength: 1
                            maxLength: 256
                          timeout:
                            description: "How long one call may take, from 10ms to 30s. Default: 5s."
                            type: string
                            maxLength: 28
                            pattern: ^([0-9]{1,5}(d|h|ms|m|s)){1,4}$
                          caCertificateRef:
                            description: "A ConfigMap key with the PEM authorities to trust. Absent: the system's."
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
                      anonymous:
                        description: Admits a request that carries no credential for any of the policy's other methods.
                        type: object
                        properties:
                          tier:
                            description: The identity.tier of anonymous callers.
                            type: string
                            minLength: 1
                            maxLength: 63
                authorization:
                  description: Rules, checked in order. Every rule that applies must pass.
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
                      - rule: "(has(self.scopes) ? 1 : 0) + (has(self.expression) ? 1 : 0) + (has(self.sourceIP) ? 1 : 0) +
                          (has(self.opa) ? 1 : 0) + (has(self.external) ? 1 : 0) == 1"
                        message: set exactly one of scopes, expression, sourceIP, opa, external
                    properties:
                      name:
                        type: string
                        minLength: 1
                        maxLength: 63
                        pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?$
                        description: Names the rule in refusals and in the audit log.
                      when:
                        description: CEL that limits the rule to some requests. An error while evaluating it applies the rule.
                        type: string
                        minLength: 1
                        maxLength: 4096
                      scopes:
                        description: Scopes that the caller must all have.
                        minItems: 1
                        maxItems: 64
                        type: array
                        items:
                          type: string
                          minLength: 1
                          maxLength: 256
                          pattern: ^[!#-\x5b\x5d-~]+$
                      expression:
                        description: CEL that must be true. An error denies.
                        type: string
                        minLength: 1
                        maxLength: 4096
                      sourceIP:
                        description: Lists that the client's address must satisfy.
                        type: object
                        x-kubernetes-validations:
                          - rule: has(self.allow) || has(self.deny)
                            message: set at least one of allow, deny
                        properties:
                          allow:
                            description: "The addresses or CIDR ranges that pass. Absent: all."
                            minItems: 1
                            maxItems: 1024
                            type: array
                            items:
                              type: string
                              minLength: 1
                              maxLength: 64
                          deny:
                            description: The addresses or CIDR ranges that never pass, even if allowed.
                            maxItems: 1024
                            type: array
                            items:
                              type: string
                              minLength: 1
                              maxLength: 64
                      opa:
                        description: "An Open Policy Agent decision that must be true, or have allow: true."
                        type: object
                        required:
                          - uri
                        properties:
                          uri:
                            type: string
                            maxLength: 2048
                            pattern: ^https?:\/\/[^\s]+$
                            description: The Data API URL of the decision, such as http://opa:8181/v1/data/shop/allow.
                          tokenRef:
                            description: A Secret key that holds a bearer token for OPA.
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
                            description: "How long one call may take, from 10ms to 30s. Default: 5s."
                            type: string
                            maxLength: 28
                            pattern: ^([0-9]{1,5}(d|h|ms|m|s)){1,4}$
                          caCertificateRef:
                            description: "A ConfigMap key with the PEM authorities to trust. Absent: the system's."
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
                      external:
                        description: An HTTP authorizer in the forward-auth style.
                        type: object
                        required:
                          - uri
                        properties:
                          uri:
                            type: string
                            maxLength: 2048
                            pattern: ^https?:\/\/[^\s]+$
                            description: The URL to GET for each request. A 2xx answer lets the request pass.
                          headersToAuthorizer:
                            description: "The request headers that the authorizer sees. Default: Authorization, Cookie and Accept."
                            maxItems: 32
                            type: array
                            items:
                              type: string
                              minLength: 1
                              maxLength: 256
                              pattern: ^[A-Za-z0-9!#$%&'*+\-.^_`|~]+$
                          headersToBackend:
                            description: The headers of a 2xx answer that go to the backend. The client's own are always removed.
                            maxItems: 32
                            type: array
                            items:
                              type: string
                              minLength: 1
                              maxLength: 256
                              pattern: ^[A-Za-z0-9!#$%&'*+\-.^_`|~]+$
                          signInURI:
                            description: Where a browser goes on a 401, with the URL that it asked for in the rd parameter.
                            type: string
                            maxLength: 2048
                            pattern: ^https?:\/\/[^\s]+$
                          timeout:
                            description: "How long one call may take, from 10ms to 30s. Default: 5s."
                            type: string
                            maxLength: 28
                            pattern: ^([0-9]{1,5}(d|h|ms|m|s)){1,4}$
                          caCertificateRef:
                            description: "A ConfigMap key with the PEM authorities to trust. Absent: the system's."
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
                forward:
                  description: What the backend learns of the caller.
                  type: object
                  properties:
                    headers:
                      description: Headers that tell the backend who the caller is.
                      maxItems: 32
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
                            description: The name of the header. The client's own is always removed first.
                          expression:
                            type: string
                            minLength: 1
                            maxLength: 4096
                            description: CEL for its value. An error or an empty value leaves the header out.
                    credentials:
                      description: "Whether the credentials that the policy's methods read go to the backend. Default: Remove."
                      type: string
                      enum:
                        - Remove
                        - Keep
                    token:
                      description: A short-lived JWT that the gateway mints for the backend.
                      type: object
                      required:
                        - issuer
                        - audience
                        - signingKeys
                      properties:
                        issuer:
                          type: string
                          minLength: 1
                          maxLength: 2048
                          description: The token's iss.
                        audience:
                          type: string
                          minLength: 1
                          maxLength: 2048
                          description: The token's aud.
                        signingKeys:
                          minItems: 1
                          maxItems: 4
                          type: array
                          description: "PEM private keys: RSA, EC or Ed25519. The first signs, and all are published."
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
                                description: The Secret and the key that hold it.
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
                        header:
                          description: "The header that carries the token. Default: Authorization, with the Bearer scheme."
                          type: string
                          minLength: 1
                          maxLength: 256
                          pattern: ^[A-Za-z0-9!#$%&'*+\-.^_`|~]+$
                        lifetime:
                          description: "How long a token is valid, from 10s to 1h. Default: 5m."
                          type: string
                          maxLength: 28
                          pattern: ^([0-9]{1,5}(d|h|ms|m|s)){1,4}$
                        claims:
                          description: Claims to add to sub, scope and tier.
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
                                description: The name of the claim.
                              expression:
                                type: string
                                minLength: 1
                                maxLength: 4096
                                description: CEL for its value. An error leaves the claim out.
                        jwksPath:
                          description: "The path that serves the public keys to anyone. A targeted rule must match it. Default:
                            /.well-known/jwks.json."
                          type: string
                          maxLength: 1024
                          pattern: ^\/[-A-Za-z0-9._~/]*$
                audit:
                  description: "Which decisions are logged. A record holds no credential. Default: None."
                  type: string
                  enum:
                    - None
                    - Denied
                    - All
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
