{{/* `--reuse-values` brings no default for a value that an earlier release lacked, so each such value may be absent. */}}

{{- define "sluice.appName" -}}
{{- .Values.nameOverride | default "sluice" -}}
{{- end -}}

{{- define "sluice.name" -}}
{{- $app := include "sluice.appName" . -}}
{{- $name := contains $app .Release.Name | ternary .Release.Name (printf "%s-%s" .Release.Name $app) -}}
{{- .Values.fullnameOverride | default $name | replace "." "-" | trunc 50 | trimSuffix "-" -}}
{{- end -}}

{{/* Takes (list $ component). A Gateway cannot put the component label on its own pods. */}}
{{- define "sluice.selector" -}}
app.kubernetes.io/instance: {{ (first .).Release.Name | quote }}
gateway.sluice.dev/component: {{ last . }}
{{- end -}}

{{/* With no version, as a changed label restarts a pod, and the bundled Redis would lose its counts. */}}
{{- define "sluice.podLabels" -}}
{{ include "sluice.selector" . }}
app.kubernetes.io/name: {{ include "sluice.appName" (first .) | quote }}
app.kubernetes.io/component: {{ last . }}
app.kubernetes.io/managed-by: {{ (first .).Release.Service }}
{{- end -}}

{{- define "sluice.versionLabel" -}}
app.kubernetes.io/version: {{ .Chart.AppVersion | replace "+" "_" | trunc 63 | trimAll "-_." | quote }}
{{- end -}}

{{- define "sluice.labels" -}}
{{ include "sluice.podLabels" . }}
{{ include "sluice.versionLabel" (first .) }}
helm.sh/chart: {{ printf "sluice-%s" (first .).Chart.Version | replace "+" "_" | trunc 63 | trimAll "-_." | quote }}
{{- end -}}

{{/* Takes (list $ component), and names the object after both. */}}
{{- define "sluice.metadata" -}}
name: {{ include "sluice.name" (first .) }}-{{ last . }}
namespace: {{ (first .).Release.Namespace | quote }}
labels:
  {{- include "sluice.labels" . | nindent 2 }}
{{- end -}}

{{/* `make image` builds sluice:dev, and no registry has that repository under a version. */}}
{{- define "sluice.image" -}}
{{- with .Values.image -}}
{{- $tag := .tag | default (eq .repository "sluice" | ternary "dev" $.Chart.AppVersion) -}}
{{ .repository }}{{ if .digest }}@{{ .digest }}{{ else }}:{{ $tag }}{{ end }}
{{- end -}}
{{- end -}}

{{/* A JSON list, empty for all. The release's own is needed for the class's parameters. */}}
{{- define "sluice.namespaces" -}}
{{- if .Values.watchNamespaces -}}
{{ append .Values.watchNamespaces .Release.Namespace | uniq | sortAlpha | toJson }}
{{- else -}}
[]
{{- end -}}
{{- end -}}

{{/* Empty when the webhook is off. `--reuse-values` from a release without it gives no defaults. */}}
{{- define "sluice.webhookPort" -}}
{{- $webhook := .Values.webhook | default dict -}}
{{- if dig "enabled" true $webhook -}}
{{- $port := dig "port" 10250 $webhook | int -}}
{{- if has $port (list 9443 9901) -}}
{{- fail "webhook.port must not be 9443 or 9901, which the controller already uses." -}}
{{- end -}}
{{- $port -}}
{{- end -}}
{{- end -}}

{{/* `--reuse-values` from a release without it gives no default. */}}
{{- define "sluice.controllerName" -}}
{{ .Values.controllerName | default "sluice.dev/gateway-controller" }}
{{- end -}}

{{/* This release's proxy pods. Those of the default controller name have no label for it. */}}
{{- define "sluice.proxySelector" -}}
{{- $controller := include "sluice.controllerName" . | base -}}
matchLabels: {gateway.sluice.dev/component: proxy}
matchExpressions:
  {{- if eq $controller "gateway-controller" }}
  - {key: gateway.sluice.dev/controller, operator: DoesNotExist}
  {{- else }}
  - {key: gateway.sluice.dev/controller, operator: In, values: [{{ $controller }}]}
  {{- end }}
{{- end -}}

{{/* Takes (list $ component). Redis's image names no user, so it gets one, unless OpenShift assigns it. */}}
{{- define "sluice.restrictedPod" -}}
enableServiceLinks: false
securityContext:
  runAsNonRoot: true
  {{- if and (eq (last .) "redis") (not ((first .).Capabilities.APIVersions.Has "security.openshift.io/v1")) }}
  runAsUser: 65532
  runAsGroup: 65532
  {{- end }}
  seccompProfile: {type: RuntimeDefault}
{{- with (first .).Values.image.pullSecrets }}
imagePullSecrets:
  {{- range . }}
  - name: {{ quote . }}
  {{- end }}
{{- end }}
{{- end -}}

{{- define "sluice.restrictedContainer" -}}
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: {drop: [ALL]}
{{- end -}}

{{/* Takes (list yaml overrides). Each override replaces that field of the YAML's securityContext. */}}
{{- define "sluice.overrideSecurity" -}}
{{- $fields := first . | fromYaml -}}
{{- range $key, $value := last . -}}
{{- $_ := set $fields.securityContext $key $value -}}
{{- end -}}
{{- toYaml $fields -}}
{{- end -}}

{{- define "sluice.checkRedis" -}}
{{- with .Values.redis -}}
{{- $sources := compact (list .url .urlSecretRef .bundled.enabled) -}}
{{- if gt (len $sources) 1 -}}
{{- fail "Set only one of redis.url, redis.urlSecretRef and redis.bundled.enabled." -}}
{{- end -}}
{{- if and (not $sources) (or .passwordSecretRef .caCertificateRef) -}}
{{- fail "redis.passwordSecretRef and redis.caCertificateRef need redis.url, redis.urlSecretRef or redis.bundled.enabled." -}}
{{- end -}}
{{- if and .caCertificateRef (or .bundled.enabled (and .url (not (hasPrefix "rediss" .url)))) -}}
{{- fail "redis.caCertificateRef needs a URL that starts with rediss." -}}
{{- end -}}
{{- if regexMatch "//[^/]*:[^/]*@|[Pp]assword=" .url -}}
{{- fail "redis.url must not hold a password. Use redis.passwordSecretRef or redis.urlSecretRef." -}}
{{- end -}}
{{- end -}}
{{- end -}}
