apiVersion: gateway.sluice.dev/v1alpha1
kind: ValidationPolicy
metadata: {name: orders}
spec:
  targetRefs:
    - {group: gateway.networking.k8s.io, kind: HTTPRoute, name: orders}
  jsonSchema:
    inline: |
      type: object
      required: [customer, items]
      properties:
        customer: {type: string}
        items:
          type: array
          uniqueItems: true
          items:
            type: object
            required: [sku, quantity]
            additionalProperties: false
            properties:
              sku: {type: string, pattern: '^[A-Z]-[0-9]+$'}
              quantity: {type: integer, minimum: 1}
              price: {type: number, exclusiveMinimum: 0}
              note: {type: string, maxLength: 200}
