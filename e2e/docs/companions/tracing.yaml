apiVersion: v1
kind: Secret
metadata: {name: collector}
stringData: {authorization: Bearer example}
