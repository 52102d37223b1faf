apiVersion: v2
name: sluice
description: A Kubernetes Gateway API controller and its own proxy
type: application
version: 0.1.0
appVersion: 0.1.0
kubeVersion: '>=1.30.0-0'
keywords: [gateway-api, api-gateway, ingress]
