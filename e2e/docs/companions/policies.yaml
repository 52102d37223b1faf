apiVersion: gateway.sluice.dev/v1alpha1
kind: AuthPolicy
metadata: { name: orders }
spec:
  authorization:
    - { name: office, sourceIP: { allow: [192.0.2.0/24] } }
