apiVersion: v1
kind: Secret
metadata: {name: redis}
stringData: {password: example}
---
apiVersion: v1
kind: ConfigMap
metadata: {name: redis-ca}
data:
  ca.crt: |
    -----BEGIN CERTIFICATE-----
    MIIBOjCB7aADAgECAhQeFvEInrRN/fiYL/9owJnvc/MnajAFBgMrZXAwEjEQMA4G
    A1UEAwwHZXhhbXBsZTAgFw0yNjEyMjAwMjMyMjlaGA8yMTI2MTEyNjAyMzIyOVow
    EjEQMA4GA1UEAwwHZXhhbXBsZTAqMAUGAytlcAMhAEY/V186gzZykUMmRJOuLjZE
    ngQvvUxvb422bpOPQM0eo1MwUTAdBgNVHQ4EFgQU4tfsaIxyo9+Em4RSImEqcyGC
    gWYwHwYDVR0jBBgwFoAU4tfsaIxyo9+Em4RSImEqcyGCgWYwDwYDVR0TAQH/BAUw
    AwEB/zAFBgMrZXADQQDPspm0Wz112pnh99Wxm2sQxdO9KM/+E0A4TmnST750wxez
    qjA+m87+QMKfiU9QKCLj7SHK07MqR2Oc8m/9uKgH
    -----END CERTIFICATE-----
    -----BEGIN CERTIFICATE-----
    MIIBOjCB7aADAgECAhQeFvEInrRN/fiYL/9owJnvc/MnajAFBgMrZXAwEjEQMA4G
    A1UEAwwHZXhhbXBsZTAgFw0yNjEyMjAwMjMyMjlaGA8yMTI2MTEyNjAyMzIyOVow
    EjEQMA4GA1UEAwwHZXhhbXBsZTAqMAUGAytlcAMhAEY/V186gzZykUMmRJOuLjZE
    ngQvvUxvb422bpOPQM0eo1MwUTAdBgNVHQ4EFgQU4tfsaIxyo9+Em4RSImEqcyGC
    gWYwHwYDVR0jBBgwFoAU4tfsaIxyo9+Em4RSImEqcyGCgWYwDwYDVR0TAQH/BAUw
    AwEB/zAFBgMrZXADQQDPspm0Wz112pnh99Wxm2sQxdO9KM/+E0A4TmnST750wxez
    qjA+m87+QMKfiU9QKCLj7SHK07MqR2Oc8m/9uKgH
    -----END CERTIFICATE-----
