{{- define "sluice.servedNamespaceRules" -}}
{{- $ours := list }}
{{- range $path, $_ := .Files.Glob "files/crds/*.yaml" }}
{{- $ours = append $ours (base $path | trimSuffix ".yaml") }}
{{- end -}}
- apiGroups: [gateway.networking.k8s.io]
  resources: [gateways, listenersets, httproutes, grpcroutes, tlsroutes, tcproutes, udproutes, referencegrants, backendtlspolicies]
  verbs: [get, list, watch]
- apiGroups: [gateway.networking.k8s.io]
  resources:
    - gateways/status
    - listenersets/status
    - httproutes/status
    - grpcroutes/status
    - tlsroutes/status
    - tcproutes/status
    - udproutes/status
    - backendtlspolicies/status
  verbs: [update]
- apiGroups: [gateway.sluice.dev]
  resources: {{ toJson $ours }}
  verbs: [get, list, watch]
- apiGroups: [gateway.sluice.dev]
  resources: [{{ join "/status, " $ours }}/status]
  verbs: [update]
- apiGroups: [events.k8s.io]
  resources: [events]
  verbs: [create]
- apiGroups: ['']
  resources: [secrets]
  verbs: [list, watch]
- apiGroups: [discovery.k8s.io]
  resources: [endpointslices]
  verbs: [list, watch]
# What is provisioned for each Gateway.
- apiGroups: ['']
  resources: [serviceaccounts, configmaps, services]
  verbs: [get, list, watch, create, patch, delete]
- apiGroups: [apps]
  resources: [deployments, daemonsets]
  verbs: [get, list, watch, create, patch, delete]
- apiGroups: [autoscaling]
  resources: [horizontalpodautoscalers]
  verbs: [get, list, watch, create, patch, delete]
- apiGroups: [policy]
  resources: [poddisruptionbudgets]
  verbs: [get, list, watch, create, patch, delete]
{{- end }}

{{- /* Takes (list $ kind name namespace rules): a role, and its binding to the controller. */}}
{{- define "sluice.role" }}
{{- $root := index . 0 }}
{{- $kind := index . 1 }}
{{- $metadata := dict "name" (index . 2) "labels" (include "sluice.labels" (list $root "controller") | fromYaml) }}
{{- with index . 3 }}{{ $_ := set $metadata "namespace" . }}{{ end }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}
metadata:
  {{- toYaml $metadata | nindent 2 }}
rules:
  {{- index . 4 | nindent 2 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}Binding
metadata:
  {{- toYaml $metadata | nindent 2 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: {{ $kind }}, name: {{ $metadata.name }}}
subjects:
  - kind: ServiceAccount
    name: {{ include "sluice.name" $root }}-controller
    namespace: {{ $root.Release.Namespace | quote }}
{{- end }}

{{- define "sluice.clusterRules" -}}
- apiGroups: [gateway.networking.k8s.io]
  resources: [gatewayclasses]
  verbs: [get, list, watch]
- apiGroups: [gateway.networking.k8s.io]
  resources: [gatewayclasses/status]
  verbs: [update]
- apiGroups: ['']
  resources: [namespaces]
  verbs: [list, watch]
- apiGroups: [certificates.k8s.io]
  resources: [clustertrustbundles]
  verbs: [list, watch]
- apiGroups: [apiextensions.k8s.io]
  resources: [customresourcedefinitions]
  verbs: [get, list, watch]
- apiGroups: [authentication.k8s.io]
  resources: [tokenreviews]
  verbs: [create]
{{- if include "sluice.webhookPort" . }}
- apiGroups: [admissionregistration.k8s.io]
  resources: [validatingwebhookconfigurations]
  resourceNames: [{{ include "sluice.name" . }}-controller]
  verbs: [get, patch]
{{- end }}
{{- end }}

{{- define "sluice.ownNamespaceRules" -}}
# Kubernetes cannot limit `create` to a name.
- apiGroups: [coordination.k8s.io]
  resources: [leases]
  verbs: [create]
- apiGroups: [coordination.k8s.io]
  resources: [leases]
  resourceNames: [{{ include "sluice.name" . }}-leader]
  verbs: [get, update]
- apiGroups: ['']
  resources: [secrets]
  verbs: [create]
- apiGroups: ['']
  resources: [secrets]
  resourceNames: [{{ include "sluice.name" . }}-stream-ca]
  verbs: [get, update]
{{- end }}

{{- $name := include "sluice.name" . }}
apiVersion: v1
kind: ServiceAccount
metadata:
  {{- include "sluice.metadata" (list $ "controller") | nindent 2 }}
  {{- with (.Values.serviceAccount).annotations }}
  annotations:
    {{- toYaml . | nindent 4 }}
  {{- end }}
{{- include "sluice.role" (list $ "ClusterRole" (printf "%s-controller" $name) "" (include "sluice.clusterRules" .)) }}
{{- include "sluice.role" (list $ "Role" (printf "%s-controller" $name) .Release.Namespace (include "sluice.ownNamespaceRules" .)) }}
{{- $rules := include "sluice.servedNamespaceRules" . }}
{{- range include "sluice.namespaces" . | fromJsonArray }}
{{- include "sluice.role" (list $ "Role" (printf "%s-gateways" $name) . $rules) }}
{{- else }}
{{- include "sluice.role" (list $ "ClusterRole" (printf "%s-gateways" $name) "" $rules) }}
{{- end }}
