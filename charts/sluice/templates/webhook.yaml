{{- /* Takes (list $ port). The controller adds caBundle and the path: rendering either would be drift. */}}
{{- define "sluice.webhookCall" -}}
admissionReviewVersions: [v1]
sideEffects: None
failurePolicy: Ignore
matchPolicy: Equivalent
timeoutSeconds: 5
clientConfig:
  service:
    namespace: {{ (first .).Release.Namespace | quote }}
    name: {{ include "sluice.name" (first .) }}-controller
    port: {{ last . }}
{{- end }}

{{- with $port := include "sluice.webhookPort" . }}
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingWebhookConfiguration
metadata:
  name: {{ include "sluice.name" $ }}-controller
  annotations:
    # AKS would otherwise edit the namespace selectors, which Helm and GitOps tools then fight over.
    admissions.enforcer/disabled: 'true'
  labels:
    {{- include "sluice.labels" (list $ "controller") | nindent 4 }}
webhooks:
  - name: objects.gateway.sluice.dev
    {{- include "sluice.webhookCall" (list $ $port) | nindent 4 }}
    rules:
      - apiGroups: [gateway.sluice.dev]
        apiVersions: [v1alpha1]
        resources: ['*']
        operations: [CREATE, UPDATE]
        scope: Namespaced
    {{- with include "sluice.namespaces" $ | fromJsonArray }}
    namespaceSelector:
      matchExpressions:
        - {key: kubernetes.io/metadata.name, operator: In, values: {{ toJson . }}}
    {{- end }}
  - name: defaults.gateway.sluice.dev
    {{- include "sluice.webhookCall" (list $ $port) | nindent 4 }}
    rules:
      - apiGroups: ['']
        apiVersions: [v1]
        resources: [configmaps]
        operations: [CREATE, UPDATE]
        scope: Namespaced
    objectSelector:
      matchLabels:
        {{- include "sluice.selector" (list $ "defaults") | nindent 8 }}
    namespaceSelector:
      matchLabels: {kubernetes.io/metadata.name: {{ $.Release.Namespace | quote }}}
{{- end }}
