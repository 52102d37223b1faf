apiVersion: v1
kind: Secret
metadata: {name: reports}
stringData:
  password: reports-password
