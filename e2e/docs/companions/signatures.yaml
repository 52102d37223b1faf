apiVersion: v1
kind: Secret
metadata: {name: acme}
stringData:
  hmac: kkkkkkkkkkkkkkkkkkkkkkkkkkkkkkkk
