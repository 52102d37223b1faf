apiVersion: v1
kind: Service
metadata: {name: authorizer}
spec: {type: ExternalName, externalName: authorizer.example.com, ports: [{port: 80}]}
