groups:
  - name: sluice
    rules:
      - alert: SluiceHighErrorRate
        # A gRPC backend reports its errors under HTTP status 200, so they are counted apart.
        expr: |
          (
            sum by (gateway, route) (rate(sluice_requests_total{status=~"5.."}[5m]))
              / sum by (gateway, route) (rate(sluice_requests_total[5m])) > 0.05
          or
            sum by (gateway, route) (rate(sluice_grpc_requests_total{code=~"UNKNOWN|DEADLINE_EXCEEDED|INTERNAL|UNAVAILABLE|DATA_LOSS"}[5m]))
              / sum by (gateway, route) (rate(sluice_grpc_requests_total[5m])) > 0.05
          )
          and sum by (gateway, route) (rate(sluice_requests_total[5m])) > 0.1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: '{{ $value | humanizePercentage }} of requests to {{ or $labels.route "no route" }} on {{ $labels.gateway }} fail.'
          description: sluice_request_failures_total gives the gateway's own reasons. Other errors are the backend's.

      - alert: SluiceHighLatency
        expr: |
          histogram_quantile(0.95, sum by (gateway, route, le) (rate(sluice_request_duration_seconds_bucket[5m]))) > 1
          and sum by (gateway, route) (rate(sluice_request_duration_seconds_count[5m])) > 0.1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: 'The 95th percentile of {{ or $labels.route "no route" }} on {{ $labels.gateway }} is above 1 s.'
          description: Compare sluice_backend_attempt_duration_seconds with sluice_event_loop_lag_seconds to see which side is slow.

      - alert: SluiceManyRateLimitRefusals
        expr: |
          sum by (gateway, policy, limit) (rate(sluice_rate_limit_decisions_total{result="refused"}[5m]))
            / sum by (gateway, policy, limit) (rate(sluice_rate_limit_decisions_total[5m])) > 0.1
          and sum by (gateway, policy, limit) (rate(sluice_rate_limit_decisions_total{result="refused"}[5m])) > 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: 'The limit {{ $labels.limit }} of {{ $labels.policy }} refuses {{ $value | humanizePercentage }} of requests.'
          description: The access records with status 429 name the callers.

      - alert: SluiceCircuitBreakerOpen
        # A breaker that keeps failing its trials passes through half_open, and must not reset the wait.
        expr: max by (gateway, backend) (sluice_circuit_breaker_state{state=~"open|half_open"}) == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: 'The circuit breaker of {{ $labels.backend }} on {{ $labels.gateway }} is open.'
          description: The admin API's /backends gives the health of each endpoint.

      - alert: SluiceConfigStale
        expr: |
          label_replace(sluice_config_stream_connected == 0, "cause", "disconnected", "", "")
          or label_replace(sluice_config_rejected == 1, "cause", "rejected", "", "")
          or label_replace(sluice_controller_watches_current == 0, "cause", "not_watching", "", "")
          or label_replace(max by (gateway) (sluice_controller_proxies{state="behind"}) > 0, "cause", "behind", "", "")
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: 'Changes of config do not reach {{ or $labels.gateway $labels.pod $labels.instance }}: {{ $labels.cause }}.'
          description: The last good config still serves, with its endpoints and credentials. The pod's log says why.

      - alert: SluiceCertificateExpiring
        expr: min by (gateway, use, name) (sluice_certificate_expiry_timestamp_seconds) - time() < 14 * 86400
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: 'The {{ $labels.use }} certificate of {{ $labels.name }} on {{ $labels.gateway }} has less than 14 days left.'
          description: Renew its Secret or ConfigMap. No restart is needed.

      - alert: SluiceConfigProblem
        # Gateway API CRDs of another version close nothing.
        expr: max by (kind, object_namespace, name, reason) (sluice_config_problems{reason!~"Target.*|UnsupportedVersion"}) > 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: '{{ $labels.kind }} {{ $labels.object_namespace }}/{{ or $labels.name "*" }} is not served as written: {{ $labels.reason }}.'
          description: Its status and its Events name the field and the fix. Routes or listeners that depend on it may be closed.

      - alert: SluicePolicyTargetLost
        expr: max by (kind, object_namespace, name) (sluice_config_problems{reason=~"Target.*"}) > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: '{{ $labels.kind }} {{ $labels.object_namespace }}/{{ or $labels.name "*" }} has lost a target.'
          description: If the target was renamed or lost a label, it now serves without this policy. Correct the policy's targets, or delete it.
