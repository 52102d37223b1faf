{{- if (.Values.teamRole).enabled }}
{{- $ours := list }}
{{- range $path, $_ := .Files.Glob "files/crds/*.yaml" }}
{{- $ours = append $ours (base $path | trimSuffix ".yaml") }}
{{- end }}
{{- $verbs := list "get" "list" "watch" "create" "update" "patch" "delete" "deletecollection" }}
# Kubernetes adds it to the built-in edit and admin roles. It leaves out what opens ports or runs pods:
# Gateways, ListenerSets and GatewayParameters. It also leaves out status, which holds a release's progress.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ include "sluice.name" . }}-edit
  labels:
    rbac.authorization.k8s.io/aggregate-to-edit: 'true'
    rbac.authorization.k8s.io/aggregate-to-admin: 'true'
    {{- include "sluice.labels" (list $ "controller") | nindent 4 }}
rules:
  - apiGroups: [gateway.networking.k8s.io]
    resources: [httproutes, grpcroutes, tlsroutes, tcproutes, udproutes, referencegrants, backendtlspolicies]
    verbs: {{ toJson $verbs }}
  - apiGroups: [gateway.sluice.dev]
    resources: {{ without $ours "gatewayparameters" | toJson }}
    verbs: {{ toJson $verbs }}
{{- end }}
