# For `promtool test rules`. Each alert has series that must fire it and series that must not.
rule_files: [../../charts/sluice/files/alerts.yaml]
evaluation_interval: 1m
tests:
  - interval: 1m
    input_series:
      - {series: 'sluice_requests_total{gateway="g",route="bad",status="200"}', values: 0+940x20}
      - {series: 'sluice_requests_total{gateway="g",route="bad",status="502"}', values: 0+60x20}
      - {series: 'sluice_requests_total{gateway="g",route="fine",status="404"}', values: 0+960x20}
      - {series: 'sluice_requests_total{gateway="g",route="fine",status="502"}', values: 0+40x20}
      - {series: 'sluice_requests_total{gateway="g",route="quiet",status="502"}', values: 0+1x20}
      - {series: 'sluice_requests_total{gateway="g",route="rpc",status="200"}', values: 0+1000x20}
      - {series: 'sluice_grpc_requests_total{gateway="g",route="rpc",code="NOT_FOUND"}', values: 0+900x20}
      - {series: 'sluice_grpc_requests_total{gateway="g",route="rpc",code="INTERNAL"}', values: 0+100x20}
    alert_rule_test:
      - {alertname: SluiceHighErrorRate, eval_time: 4m}
      - alertname: SluiceHighErrorRate
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: critical, gateway: g, route: bad}
            exp_annotations:
              summary: 6% of requests to bad on g fail.
              description: &errors sluice_request_failures_total gives the gateway's own reasons. Other errors are the backend's.
          - exp_labels: {severity: critical, gateway: g, route: rpc}
            exp_annotations: {summary: 10% of requests to rpc on g fail., description: *errors}

  - interval: 1m
    input_series:
      - {series: 'sluice_request_duration_seconds_bucket{gateway="g",route="slow",le="1"}', values: 0+94x20}
      - {series: 'sluice_request_duration_seconds_bucket{gateway="g",route="slow",le="2.5"}', values: 0+100x20}
      - {series: 'sluice_request_duration_seconds_bucket{gateway="g",route="slow",le="+Inf"}', values: 0+100x20}
      - {series: 'sluice_request_duration_seconds_count{gateway="g",route="slow"}', values: 0+100x20}
      - {series: 'sluice_request_duration_seconds_bucket{gateway="g",route="fine",le="1"}', values: 0+96x20}
      - {series: 'sluice_request_duration_seconds_bucket{gateway="g",route="fine",le="2.5"}', values: 0+100x20}
      - {series: 'sluice_request_duration_seconds_bucket{gateway="g",route="fine",le="+Inf"}', values: 0+100x20}
      - {series: 'sluice_request_duration_seconds_count{gateway="g",route="fine"}', values: 0+100x20}
    alert_rule_test:
      - {alertname: SluiceHighLatency, eval_time: 4m}
      - alertname: SluiceHighLatency
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, gateway: g, route: slow}
            exp_annotations:
              summary: The 95th percentile of slow on g is above 1 s.
              description: Compare sluice_backend_attempt_duration_seconds with sluice_event_loop_lag_seconds to see which side is slow.

  - interval: 1m
    input_series:
      - {series: 'sluice_rate_limit_decisions_total{gateway="g",policy="p",limit="tight",result="admitted"}', values: 0+800x20}
      - {series: 'sluice_rate_limit_decisions_total{gateway="g",policy="p",limit="tight",result="refused"}', values: 0+200x20}
      - {series: 'sluice_rate_limit_decisions_total{gateway="g",policy="p",limit="busy",result="admitted"}', values: 0+9000x20}
      - {series: 'sluice_rate_limit_decisions_total{gateway="g",policy="p",limit="busy",result="refused"}', values: 0+200x20}
      - {series: 'sluice_rate_limit_decisions_total{gateway="g",policy="p",limit="quiet",result="refused"}', values: 0+10x20}
      - {series: 'sluice_rate_limit_decisions_total{gateway="g",policy="p",limit="trial",result="shadow_refused"}', values: 0+900x20}
    alert_rule_test:
      - {alertname: SluiceManyRateLimitRefusals, eval_time: 9m}
      - alertname: SluiceManyRateLimitRefusals
        eval_time: 18m
        exp_alerts:
          - exp_labels: {severity: warning, gateway: g, policy: p, limit: tight}
            exp_annotations:
              summary: The limit tight of p refuses 20% of requests.
              description: The access records with status 429 name the callers.

  - interval: 1m
    input_series:
      - {series: 'sluice_circuit_breaker_state{gateway="g",backend="down",state="open"}', values: 0 1 0 1 0}
      - {series: 'sluice_circuit_breaker_state{gateway="g",backend="down",state="half_open"}', values: 0 0 1 0 0}
      - {series: 'sluice_circuit_breaker_state{gateway="g",backend="fine",state="closed"}', values: 1 1 1 1 1}
    alert_rule_test:
      - {alertname: SluiceCircuitBreakerOpen, eval_time: 1m}
      - alertname: SluiceCircuitBreakerOpen
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical, gateway: g, backend: down}
            exp_annotations:
              summary: The circuit breaker of down on g is open.
              description: The admin API's /backends gives the health of each endpoint.
      - {alertname: SluiceCircuitBreakerOpen, eval_time: 4m}

  - interval: 1m
    input_series:
      - {series: 'sluice_config_stream_connected{pod="cut"}', values: 0x10}
      - {series: 'sluice_config_stream_connected{pod="fine"}', values: 1 1 1 1 1 0 0 1 1}
      - {series: 'sluice_config_rejected{pod="refusing"}', values: 1x10}
      - {series: 'sluice_config_rejected{pod="fine"}', values: 0x10}
      - {series: 'sluice_controller_watches_current{pod="blind"}', values: 0x10}
      - {series: 'sluice_controller_proxies{gateway="g",state="behind"}', values: 1x10}
      - {series: 'sluice_controller_proxies{gateway="fine",state="synced"}', values: 2x10}
    alert_rule_test:
      - {alertname: SluiceConfigStale, eval_time: 4m}
      - alertname: SluiceConfigStale
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, pod: cut, cause: disconnected}
            exp_annotations:
              summary: 'Changes of config do not reach cut: disconnected.'
              description: &stale The last good config still serves, with its endpoints and credentials. The pod's log says why.
          - exp_labels: {severity: warning, pod: refusing, cause: rejected}
            exp_annotations: {summary: 'Changes of config do not reach refusing: rejected.', description: *stale}
          - exp_labels: {severity: warning, pod: blind, cause: not_watching}
            exp_annotations: {summary: 'Changes of config do not reach blind: not_watching.', description: *stale}
          - exp_labels: {severity: warning, gateway: g, cause: behind}
            exp_annotations: {summary: 'Changes of config do not reach g: behind.', description: *stale}

  # The test's clock starts at zero: these expire in 13 and 15 days.
  - interval: 1m
    input_series:
      - {series: 'sluice_certificate_expiry_timestamp_seconds{gateway="g",use="listener",name="soon"}', values: 1123200x20}
      - {series: 'sluice_certificate_expiry_timestamp_seconds{gateway="g",use="listener",name="later"}', values: 1296000x20}
    alert_rule_test:
      - alertname: SluiceCertificateExpiring
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: warning, gateway: g, use: listener, name: soon}
            exp_annotations:
              summary: The listener certificate of soon on g has less than 14 days left.
              description: Renew its Secret or ConfigMap. No restart is needed.

  - interval: 1m
    input_series:
      - {series: 'sluice_config_problems{pod="a",kind="AuthPolicy",object_namespace="shop",name="bad",reason="Invalid"}', values: 1 1 stale}
      - {series: 'sluice_config_problems{pod="b",kind="AuthPolicy",object_namespace="shop",name="bad",reason="Invalid"}', values: _ _ 1 1 stale}
      - {series: 'sluice_config_problems{kind="AuthPolicy",object_namespace="shop",name="lost",reason="TargetNotFound"}', values: 1 1 1 1 stale}
      - {series: 'sluice_config_problems{kind="HTTPRoute",object_namespace="shop",name="brief",reason="BackendNotFound"}', values: _ _ 1 1 stale}
      - {series: 'sluice_config_problems{kind="GatewayClass",name="sluice",reason="UnsupportedVersion"}', values: 1x5}
    alert_rule_test:
      - alertname: SluiceConfigProblem
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: warning, kind: AuthPolicy, object_namespace: shop, name: bad, reason: Invalid}
            exp_annotations:
              summary: 'AuthPolicy shop/bad is not served as written: Invalid.'
              description: Its status and its Events name the field and the fix. Routes or listeners that depend on it may be closed.
      - {alertname: SluiceConfigProblem, eval_time: 5m}
      - alertname: SluicePolicyTargetLost
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: critical, kind: AuthPolicy, object_namespace: shop, name: lost}
            exp_annotations:
              summary: AuthPolicy shop/lost has lost a target.
              description: If the target was renamed or lost a label, it now serves without this policy. Correct the policy's targets, or delete it.
      - {alertname: SluicePolicyTargetLost, eval_time: 5m}
