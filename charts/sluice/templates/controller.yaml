{{- include "sluice.checkRedis" . }}
{{- $name := include "sluice.name" . }}
{{- $self := list $ "controller" }}
{{- $redis := .Values.redis }}
{{- $webhookPort := include "sluice.webhookPort" . }}
{{- $extraEnv := dict }}
{{- $hasRedis := or $redis.bundled.enabled $redis.url $redis.urlSecretRef }}
{{- $taken := dict "POD_IP" true "SLUICE_REDIS_URL" $hasRedis "SLUICE_REDIS_PASSWORD" $redis.passwordSecretRef }}
{{- range .Values.controller.extraEnv }}
{{- if or (get $taken .name) (hasKey $extraEnv .name) }}
{{- fail (printf "controller.extraEnv sets %s, which is already set. Remove that entry." .name) }}
{{- end }}
{{- $_ := set $extraEnv .name true }}
{{- end }}
apiVersion: v1
kind: Service
metadata:
  {{- include "sluice.metadata" $self | nindent 2 }}
spec:
  selector:
    {{- include "sluice.selector" $self | nindent 4 }}
  ports:
    - {name: stream, port: 9443, targetPort: stream, protocol: TCP}
    - {name: admin, port: 9901, targetPort: admin, protocol: TCP}
    {{- with $webhookPort }}
    - {name: https-webhook, port: {{ . }}, targetPort: webhook, protocol: TCP}
    {{- end }}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "sluice.metadata" $self | nindent 2 }}
spec:
  replicas: {{ .Values.controller.replicas }}
  revisionHistoryLimit: 2
  strategy:
    type: RollingUpdate
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  selector:
    matchLabels:
      {{- include "sluice.selector" $self | nindent 6 }}
  template:
    metadata:
      labels:
        {{- merge (include "sluice.podLabels" $self | fromYaml) .Values.controller.podLabels (include "sluice.versionLabel" . | fromYaml) | toYaml | nindent 8 }}
      {{- with .Values.controller.podAnnotations }}
      annotations:
        {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      serviceAccountName: {{ $name }}-controller
      {{- include "sluice.overrideSecurity" (list (include "sluice.restrictedPod" $self) .Values.controller.podSecurityContext) | nindent 6 }}
      {{- range $field := list "nodeSelector" "tolerations" "priorityClassName" "affinity" }}
      {{- with get $.Values.controller $field }}
      {{- dict $field . | toYaml | nindent 6 }}
      {{- end }}
      {{- end }}
      {{- with .Values.controller.topologySpreadConstraints }}
      topologySpreadConstraints:
        {{- $ownPods := dict "matchLabels" (include "sluice.selector" $self | fromYaml) }}
        {{- range . }}
        - {{ hasKey . "labelSelector" | ternary . (merge (dict "labelSelector" $ownPods) .) | toJson }}
        {{- end }}
      {{- end }}
      {{- if not .Values.controller.affinity }}
      affinity:
        podAntiAffinity:
          preferredDuringSchedulingIgnoredDuringExecution:
            - weight: 100
              podAffinityTerm:
                topologyKey: kubernetes.io/hostname
                labelSelector:
                  matchLabels:
                    {{- include "sluice.selector" $self | nindent 20 }}
      {{- end }}
      containers:
        - name: controller
          image: {{ include "sluice.image" . | quote }}
          imagePullPolicy: {{ .Values.image.pullPolicy }}
          args:
            - controller
            - --namespace={{ .Release.Namespace }}
            - --name={{ $name }}
            {{- if ne (include "sluice.controllerName" .) "sluice.dev/gateway-controller" }}
            - --class-controller-name={{ .Values.controllerName }}
            {{- end }}
            - --listen=:9443
            - --admin=:9901
            - --advertise-address=$(POD_IP)
            - --controller-url=https://{{ $name }}-controller.{{ .Release.Namespace }}.svc:9443
            - --lease-duration={{ .Values.controller.leaseDuration }}
            - --log-level={{ .Values.controller.logLevel }}
            - {{ printf "--proxy-image=%s" (include "sluice.image" .) | quote }}
            - --proxy-image-pull-policy={{ .Values.image.pullPolicy }}
            {{- range .Values.image.pullSecrets }}
            - --proxy-image-pull-secret={{ . }}
            {{- end }}
            {{- range include "sluice.namespaces" . | fromJsonArray }}
            - --watch-namespace={{ . }}
            {{- end }}
            {{- with $webhookPort }}
            - --webhook-listen=:{{ . }}
            {{- end }}
            {{- with .Values.gatewayDefaults }}
            {{- /* A change starts a new pod, which bad defaults keep unready. Kubernetes reads $$ as $. */}}
            - {{ toJson . | replace "$" "$$" | printf "--check-gateway-defaults=%s" | quote }}
            {{- end }}
            {{- if $redis.caCertificateRef }}
            - --redis-ca-file=/etc/sluice/redis/ca.crt
            {{- end }}
          env:
            - name: POD_IP
              valueFrom:
                fieldRef: {apiVersion: v1, fieldPath: status.podIP}
            {{- if not $extraEnv.NODE_OPTIONS }}
            - name: NODE_OPTIONS
              value: --max-old-space-size-percentage=70
            {{- end }}
            {{- if $redis.bundled.enabled }}
            - name: SLUICE_REDIS_URL
              value: redis://{{ $name }}-redis.{{ .Release.Namespace }}.svc:6379
            {{- else if $redis.url }}
            - name: SLUICE_REDIS_URL
              value: {{ $redis.url | quote }}
            {{- else if $redis.urlSecretRef }}
            - name: SLUICE_REDIS_URL
              valueFrom:
                secretKeyRef: {{ toJson $redis.urlSecretRef }}
            {{- end }}
            {{- with $redis.passwordSecretRef }}
            - name: SLUICE_REDIS_PASSWORD
              valueFrom:
                secretKeyRef: {{ toJson . }}
            {{- end }}
            {{- with .Values.controller.extraEnv }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
          ports:
            - {name: stream, containerPort: 9443, protocol: TCP}
            - {name: admin, containerPort: 9901, protocol: TCP}
            {{- with $webhookPort }}
            - {name: webhook, containerPort: {{ . }}, protocol: TCP}
            {{- end }}
          readinessProbe:
            httpGet: {path: /readyz, port: admin}
            periodSeconds: 1
            timeoutSeconds: 5
            failureThreshold: 5
          livenessProbe:
            httpGet: {path: /healthz, port: admin}
            periodSeconds: 10
            timeoutSeconds: 10
            failureThreshold: 6
          resources:
            {{- toYaml .Values.controller.resources | nindent 12 }}
          {{- include "sluice.overrideSecurity" (list (include "sluice.restrictedContainer" .) .Values.controller.securityContext) | nindent 10 }}
      {{- with $redis.caCertificateRef }}
          volumeMounts:
            - {name: redis-ca, mountPath: /etc/sluice/redis, readOnly: true}
      volumes:
        - name: redis-ca
          configMap:
            name: {{ .name | quote }}
            items:
              - {key: {{ .key | quote }}, path: ca.crt}
      {{- end }}
{{- if .Values.controller.disruptionBudget }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "sluice.metadata" $self | nindent 2 }}
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      {{- include "sluice.selector" $self | nindent 6 }}
{{- end }}
