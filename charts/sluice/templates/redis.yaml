{{- if .Values.redis.bundled.enabled }}
{{- $self := list $ "redis" }}
apiVersion: v1
kind: Service
metadata:
  {{- include "sluice.metadata" $self | nindent 2 }}
spec:
  selector:
    {{- include "sluice.selector" $self | nindent 4 }}
  ports:
    - {name: redis, port: 6379, targetPort: redis, protocol: TCP}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "sluice.metadata" $self | nindent 2 }}
spec:
  replicas: 1
  revisionHistoryLimit: 2
  # Two at once would each hold a part of the counts.
  strategy: {type: Recreate}
  selector:
    matchLabels:
      {{- include "sluice.selector" $self | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "sluice.podLabels" $self | nindent 8 }}
    spec:
      automountServiceAccountToken: false
      {{- include "sluice.overrideSecurity" (list (include "sluice.restrictedPod" $self) .Values.redis.bundled.podSecurityContext) | nindent 6 }}
      containers:
        - name: redis
          image: {{ .Values.redis.bundled.image | quote }}
          imagePullPolicy: IfNotPresent
          command: [redis-server]
          args:
            - --save
            - ''
            - --protected-mode
            - 'no'
            - --maxmemory
            - {{ .Values.redis.bundled.maxMemory }}
            # Evicting a counter would free the caller that it limits.
            - --maxmemory-policy
            - noeviction
          {{- with .Values.redis.passwordSecretRef }}
            - --requirepass
            - $(PASSWORD)
          env:
            - name: PASSWORD
              valueFrom:
                secretKeyRef: {{ toJson . }}
          {{- end }}
          ports:
            - {name: redis, containerPort: 6379, protocol: TCP}
          readinessProbe:
            tcpSocket: {port: redis}
            periodSeconds: 2
          resources:
            {{- toYaml .Values.redis.bundled.resources | nindent 12 }}
          {{- include "sluice.overrideSecurity" (list (include "sluice.restrictedContainer" .) .Values.redis.bundled.securityContext) | nindent 10 }}
{{- end }}
