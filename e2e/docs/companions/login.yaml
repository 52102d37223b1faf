apiVersion: v1
kind: Secret
metadata: {name: login}
stringData:
  client-secret: 'a secret: with+odd/characters'
  cookie-key: cccccccccccccccccccccccccccccccc
