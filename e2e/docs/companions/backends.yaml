# A key made for this test. It guards nothing.
apiVersion: v1
kind: Secret
metadata: {name: mint}
stringData:
  key: |
    -----BEGIN PRIVATE KEY-----
    MC4CAQAwBQYDK2VwBCIEIIEoKrheqYiugIwNeiagISqTohXPPYDOfWnPkfnxxeW0
    -----END PRIVATE KEY-----
