{{- if .Values.gatewayClass.create }}
{{- /* A ConfigMap, because Helm cannot create a GatewayParameters in the release that installs its CRD. */}}
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "sluice.metadata" (list $ "defaults") | nindent 2 }}
  annotations:
    gateway.sluice.dev/image: {{ include "sluice.image" . | quote }}
data:
  parameters: |
    {{- toYaml .Values.gatewayDefaults | nindent 4 }}
---
apiVersion: gateway.networking.k8s.io/v1
kind: GatewayClass
metadata:
  name: {{ .Values.gatewayClass.name | quote }}
  labels:
    {{- include "sluice.labels" (list $ "controller") | nindent 4 }}
spec:
  controllerName: {{ include "sluice.controllerName" . }}
  parametersRef:
    group: ''
    kind: ConfigMap
    namespace: {{ .Release.Namespace | quote }}
    name: {{ include "sluice.name" . }}-defaults
{{- else if .Values.gatewayDefaults }}
{{- fail "gatewayDefaults needs gatewayClass.create. Give your own class a GatewayParameters instead." }}
{{- end }}
{{- if and .Values.gatewayDefaults.replicas .Values.gatewayDefaults.autoscaling }}
{{- fail "Set at most one of gatewayDefaults.replicas and gatewayDefaults.autoscaling." }}
{{- end }}
