# Takes the place of `sluice` in the objects' names and in app.kubernetes.io/name.
nameOverride: ''
# The whole prefix of the objects' names.
fullnameOverride: ''

# One image runs the controller and the proxies.
image:
  repository: sluice
  # Empty: the chart's appVersion. For the repository `sluice`, which `make image` builds, it is dev.
  tag: ''
  # Takes the place of the tag, such as sha256:0123...
  digest: ''
  pullPolicy: IfNotPresent
  # Names of Secrets, which must exist in this namespace and in each Gateway's.
  pullSecrets: []

crds:
  # Whether the release holds Sluice's CRDs. They stay after an uninstall.
  install: true

# A second release in the cluster adds a suffix, as in sluice.dev/gateway-controller-internal.
controllerName: sluice.dev/gateway-controller

gatewayClass:
  create: true
  name: sluice

# The spec of a GatewayParameters: the defaults of every Gateway in the class.
gatewayDefaults: {}

# The namespaces to serve, besides the release's own. Empty: all of them.
watchNamespaces: []

teamRole:
  # Lets the built-in admin and edit roles write routes and Sluice's policies, but no Gateway.
  enabled: false

controller:
  replicas: 2
  logLevel: info
  # How long a standby waits for a leader that has died.
  leaseDuration: 15s
  resources:
    requests: {cpu: 50m, memory: 192Mi}
    limits: {memory: 1Gi}
  podLabels: {}
  podAnnotations: {}
  nodeSelector: {}
  tolerations: []
  # Empty: the replicas prefer separate nodes.
  affinity: {}
  # One with no labelSelector counts the controller's pods.
  topologySpreadConstraints: []
  priorityClassName: ''
  disruptionBudget: true
  # Entries of the container's env. NODE_OPTIONS replaces the chart's, which limits the heap.
  extraEnv: []
  # Each field replaces the chart's own, which pass the restricted Pod Security level.
  podSecurityContext: {}
  securityContext: {}

# The controller's account.
serviceAccount:
  annotations: {}

# Refuses an invalid object of Sluice's when it is applied. It never blocks an apply when it is down.
webhook:
  enabled: true
  # The API server must reach the controller's pods here. GKE's firewall allows this port by default.
  port: 10250

# Set one of url, urlSecretRef and bundled.enabled. With none, each proxy pod counts for itself.
redis:
  # With no password in it, as this value is not kept secret.
  url: ''
  # Each of these is {name, key} in the release's namespace.
  urlSecretRef: {}
  passwordSecretRef: {}
  # A ConfigMap with the PEM authorities for a rediss URL.
  caCertificateRef: {}
  # One small Redis with no disk and no replica.
  bundled:
    enabled: false
    image: docker.io/library/redis:7.2-alpine
    # Holds one limit at its default maxKeys. The memory is taken only as counters are made.
    maxMemory: 512mb
    resources:
      requests: {cpu: 25m, memory: 32Mi}
      limits: {memory: 768Mi}
    podSecurityContext: {}
    securityContext: {}

networkPolicy:
  # Admits only proxy pods to the config stream and to the bundled Redis.
  enabled: false
  # NetworkPolicy peers that may scrape the controller's metrics.
  metricsFrom: []

monitoring:
  # Put on the PodMonitors and the PrometheusRule, for your Prometheus to select them by.
  labels: {}
  # These two need the Prometheus Operator's CRDs.
  podMonitors:
    enabled: false
    interval: 30s
  alerts:
    enabled: false
  # A ConfigMap for Grafana's sidecar, which finds it by these labels.
  dashboard:
    enabled: false
    labels: {grafana_dashboard: '1'}
