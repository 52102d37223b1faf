# The suite makes dozens of Gateways on one small node, so each gets one small proxy that stops quickly.
controller:
  replicas: 1
gatewayDefaults:
  replicas: 1
  resources:
    requests: {cpu: 5m, memory: 64Mi}
  shutdown: {delay: 0s, drain: 1s}
