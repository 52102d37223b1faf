# A self-signed certificate for localhost, the same as demo.crt. Its key is public, so it protects nothing.
apiVersion: v1
kind: Secret
metadata: {name: edge-tls, namespace: platform}
type: kubernetes.io/tls
stringData:
  tls.crt: |
    -----BEGIN CERTIFICATE-----
    MIIBrTCCAVSgAwIBAgIUWJYKbBkGyQRDDmBQx7e7d/RieyowCgYIKoZIzj0EAwIw
    IjEgMB4GA1UEAwwXU2x1aWNlIGRlbW8sIG5vdCBzZWNyZXQwIBcNMjYxMjI1MDAz
    NDE0WhgPMjEyNjEyMDEwMDM0MTRaMCIxIDAeBgNVBAMMF1NsdWljZSBkZW1vLCBu
    b3Qgc2VjcmV0MFkwEwYHKoZIzj0CAQYIKoZIzj0DAQcDQgAE3Hr/Rz+Bzc3xa3Kz
    CKiEI10Z563irRUh9IFs2jh1TAvbpxixYyzDSWbWlF1N1gUpWBZYSg2Ks3TcXeV3
    2GypS6NmMGQwHQYDVR0OBBYEFOlZOxz685U7wAB2fMOg/1n1+NFnMB8GA1UdIwQY
    MBaAFOlZOxz685U7wAB2fMOg/1n1+NFnMBQGA1UdEQQNMAuCCWxvY2FsaG9zdDAM
    BgNVHRMBAf8EAjAAMAoGCCqGSM49BAMCA0cAMEQCIFHR/5YKgT6CgQDEtILg7t2+
    KFxawxHLXvJSQBQWyd9RAiBZpdKg8oqK4Do+DLj5DHYpINdVnrsfb69CGSFCSilE
    Aw==
    -----END CERTIFICATE-----
  tls.key: |
    -----BEGIN PRIVATE KEY-----
    MIGHAgEAMBMGByqGSM49AgEGCCqGSM49AwEHBG0wawIBAQQgdh4kntZStZmjmtQU
    FYUNcUWSoGX+OsiT9Qfl57zpHyihRANCAATcev9HP4HNzfFrcrMIqIQjXRnnreKt
    FSH0gWzaOHVMC9unGLFjLMNJZtaUXU3WBSlYFlhKDYqzdNxd5XfYbKlL
    -----END PRIVATE KEY-----
