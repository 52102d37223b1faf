apiVersion: v1
kind: Secret
metadata: {name: login}
stringData:
  client-secret: GOCSPX-a_b.c~d
  cookie-key: cccccccccccccccccccccccccccccccc
