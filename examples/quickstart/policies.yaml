apiVersion: gateway.sluice.dev/v1alpha1
kind: AuthPolicy
metadata:
  name: app
spec:
  authentication:
    - name: partners
      apiKey:
        consumerSelector:
          matchLabels: {api: app}
  forward:
    headers:
      - {name: X-User-ID, expression: identity.subject}
---
apiVersion: gateway.sluice.dev/v1alpha1
kind: Consumer
metadata:
  name: acme
  labels: {api: app}
spec:
  apiKeys:
    # The hash of quickstart-key-for-acme. Make a real key with `sluice key`.
    - sha256: 67e70d8169d9f9a96c7641721509e833b3caac0d42ec2c2b707d74863d644408
---
apiVersion: gateway.sluice.dev/v1alpha1
kind: RateLimitPolicy
metadata:
  name: app
spec:
  limits:
    - name: per-caller
      requests: 10
      window: 1m
      by: [identity.subject]
