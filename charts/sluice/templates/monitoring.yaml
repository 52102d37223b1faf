{{- define "sluice.monitoringMetadata" -}}
{{- $metadata := include "sluice.metadata" . | fromYaml -}}
{{- $_ := merge $metadata.labels (first .).Values.monitoring.labels -}}
{{- toYaml $metadata -}}
{{- end }}

{{- with .Values.monitoring }}
{{- if .podMonitors.enabled }}
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  {{- include "sluice.monitoringMetadata" (list $ "controller") | nindent 2 }}
spec:
  selector:
    matchLabels:
      {{- include "sluice.selector" (list $ "controller") | nindent 6 }}
  podMetricsEndpoints:
    - {port: admin, path: /metrics, interval: {{ quote .podMonitors.interval }}}
---
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  {{- include "sluice.monitoringMetadata" (list $ "proxies") | nindent 2 }}
spec:
  selector:
    {{- include "sluice.proxySelector" $ | nindent 4 }}
  # Proxies run in their Gateways' namespaces.
  {{- with include "sluice.namespaces" $ | fromJsonArray }}
  namespaceSelector: {matchNames: {{ toJson . }}}
  {{- else }}
  namespaceSelector: {any: true}
  {{- end }}
  podMetricsEndpoints:
    - {port: admin, path: /metrics, interval: {{ quote .podMonitors.interval }}}
{{- end }}
{{- if .alerts.enabled }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  {{- include "sluice.monitoringMetadata" (list $ "alerts") | nindent 2 }}
spec:
  {{- $.Files.Get "files/alerts.yaml" | trim | nindent 2 }}
{{- end }}
{{- if .dashboard.enabled }}
{{- $metadata := include "sluice.metadata" (list $ "dashboard") | fromYaml }}
{{- $_ := merge $metadata.labels .dashboard.labels }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  {{- toYaml $metadata | nindent 2 }}
data:
  sluice.json: |
    {{- $.Files.Get "files/dashboard.json" | trim | nindent 4 }}
{{- end }}
{{- end }}
