{{- define "sluice.fromProxies" -}}
from:
  - podSelector:
      {{- include "sluice.proxySelector" . | nindent 6 }}
    {{- with include "sluice.namespaces" . | fromJsonArray }}
    namespaceSelector:
      matchExpressions:
        - {key: kubernetes.io/metadata.name, operator: In, values: {{ toJson . }}}
    {{- else }}
    namespaceSelector: {}
    {{- end }}
{{- end }}

{{- if .Values.networkPolicy.enabled }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "sluice.metadata" (list $ "controller") | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "sluice.selector" (list $ "controller") | nindent 6 }}
  policyTypes: [Ingress]
  ingress:
    - ports: [{port: 9443, protocol: TCP}]
      {{- include "sluice.fromProxies" . | nindent 6 }}
    {{- with include "sluice.webhookPort" . }}
    # No selector can name the API server, which often runs outside the pod network.
    - ports: [{port: {{ . }}, protocol: TCP}]
    {{- end }}
    {{- with .Values.networkPolicy.metricsFrom }}
    - ports: [{port: 9901, protocol: TCP}]
      from:
        {{- toYaml . | nindent 8 }}
    {{- end }}
{{- if .Values.redis.bundled.enabled }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "sluice.metadata" (list $ "redis") | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "sluice.selector" (list $ "redis") | nindent 6 }}
  policyTypes: [Ingress]
  ingress:
    - ports: [{port: 6379, protocol: TCP}]
      {{- include "sluice.fromProxies" . | nindent 6 }}
{{- end }}
{{- end }}
