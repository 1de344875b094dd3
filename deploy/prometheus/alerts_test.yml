# promtool test rules alerts_test.yml
# Each alert is quiet for the first half hour, and firing a quarter of an hour later.
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - interval: 1m
    input_series:
      - series: 'up{job="dayrunner", instance="routing:8000"}'
        values: 1x30 0x30
    alert_rule_test:
      - {alertname: ServiceDown, eval_time: 30m, exp_alerts: []}
      - alertname: ServiceDown
        eval_time: 45m
        exp_alerts:
          - exp_labels: {severity: page, job: dayrunner, instance: "routing:8000"}
            exp_annotations: {summary: "routing:8000 does not answer."}

  - interval: 1m
    input_series:
      - series: 'dayrunner_ready{service="routing"}'
        values: 1x27 0x40
    alert_rule_test:
      - {alertname: ServiceNotReady, eval_time: 30m, exp_alerts: []}
      - alertname: ServiceNotReady
        eval_time: 45m
        exp_alerts:
          - exp_labels: {severity: page, service: routing}
            exp_annotations: {summary: "routing has not been ready for 5 minutes."}

  - interval: 1m
    input_series:
      - series: 'dayrunner_lag_records{service="monitor"}'
        values: 900x30 5000x30
    alert_rule_test:
      - {alertname: ServiceLagging, eval_time: 30m, exp_alerts: []}
      - alertname: ServiceLagging
        eval_time: 45m
        exp_alerts:
          - exp_labels: {severity: page, service: monitor}
            exp_annotations: {summary: "monitor is 5000 records behind."}

  - interval: 1m
    input_series:
      - series: 'dayrunner_service_errors_total{service="serve"}'
        values: 0x40 1x20
    alert_rule_test:
      - {alertname: ServiceErrors, eval_time: 30m, exp_alerts: []}
      - alertname: ServiceErrors
        eval_time: 45m
        exp_alerts:
          - exp_labels: {severity: ticket, service: serve}
            exp_annotations: {summary: "serve raised an exception while deciding."}

  - interval: 1m
    input_series:
      - series: 'dayrunner_owed_decisions{operation="city", strategy="tabu", role="routing"}'
        values: 3x60
      - series: 'dayrunner_plans_total{operation="city", strategy="tabu"}'
        values: 0+10x30 300x30
    alert_rule_test:
      - {alertname: RoutingStalled, eval_time: 30m, exp_alerts: []}
      - alertname: RoutingStalled
        eval_time: 45m
        exp_alerts:
          - exp_labels: {severity: page, operation: city}
            exp_annotations: {summary: "city needs a plan and gets none."}

  - interval: 1m
    input_series:
      - series: 'dayrunner_owed_decisions{operation="city", strategy="tabu", role="scheduling"}'
        values: 0x28 2x40
    alert_rule_test:
      - {alertname: SchedulingStalled, eval_time: 30m, exp_alerts: []}
      - alertname: SchedulingStalled
        eval_time: 45m
        exp_alerts:
          - exp_labels: {severity: page, operation: city}
            exp_annotations: {summary: "Couriers of city are waiting for itineraries."}

  - interval: 1m
    input_series:
      - series: 'dayrunner_plans_total{operation="city", strategy="tabu"}'
        values: 0+100x60
      - series: 'dayrunner_void_plans_total{operation="city", strategy="tabu"}'
        values: 0+5x30 200+50x30
    alert_rule_test:
      - {alertname: PlansVoid, eval_time: 30m, exp_alerts: []}
      - alertname: PlansVoid
        eval_time: 45m
        exp_alerts:
          - exp_labels: {severity: ticket, operation: city}
            exp_annotations: {summary: "Over a fifth of the plans for city are void."}

  - interval: 1m
    input_series:
      - series: 'dayrunner_dead_letters_total{operation="city", strategy="tabu"}'
        values: 0x25 2x5 5+5x30
    alert_rule_test:
      - {alertname: DeadLetters, eval_time: 30m, exp_alerts: []}
      - alertname: DeadLetters
        eval_time: 45m
        exp_alerts:
          - exp_labels: {severity: ticket, operation: city}
            exp_annotations: {summary: "Intake keeps refusing input for city."}

  - interval: 1m
    input_series:
      - series: 'dayrunner_unreadable_messages_total{service="intake"}'
        values: 0x40 1x20
    alert_rule_test:
      - {alertname: UnreadableMessages, eval_time: 30m, exp_alerts: []}
      - alertname: UnreadableMessages
        eval_time: 45m
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations: {summary: "A message could not be read, or names no open operation."}

  - interval: 1m
    input_series:
      - series: 'dayrunner_fallbacks_total{operation="city", strategy="tabu"}'
        values: 0x40 1x20
    alert_rule_test:
      - {alertname: StrategyFailing, eval_time: 30m, exp_alerts: []}
      - alertname: StrategyFailing
        eval_time: 45m
        exp_alerts:
          - exp_labels: {severity: ticket, operation: city, strategy: tabu}
            exp_annotations: {summary: "tabu or the waiting rule failed a decision on city."}

  - interval: 1m
    input_series:
      - series: 'dayrunner_estimated_legs_total{operation="city", strategy="tabu"}'
        values: 0x25 1x5 5+5x30
    alert_rule_test:
      - {alertname: RoadsEstimated, eval_time: 30m, exp_alerts: []}
      - alertname: RoadsEstimated
        eval_time: 45m
        exp_alerts:
          - exp_labels: {severity: ticket, operation: city}
            exp_annotations: {summary: "Legs of city are being measured by straight lines."}

  - interval: 1m
    input_series:
      - series: 'dayrunner_unserved_total{operation="city", strategy="tabu", reason="stranded"}'
        values: 0x40 1x20
    alert_rule_test:
      - {alertname: RequestsUnserved, eval_time: 30m, exp_alerts: []}
      - alertname: RequestsUnserved
        eval_time: 45m
        exp_alerts:
          - exp_labels: {severity: ticket, operation: city, reason: stranded}
            exp_annotations: {summary: "city gave up on a request: stranded."}

  - interval: 1m
    input_series:
      - series: 'dayrunner_at_risk_requests{operation="city", strategy="tabu"}'
        values: 20x30 30x30
      - series: 'dayrunner_open_requests{operation="city", strategy="tabu", status="assigned"}'
        values: 60x60
      - series: 'dayrunner_open_requests{operation="city", strategy="tabu", status="aboard"}'
        values: 40x60
    alert_rule_test:
      - {alertname: RequestsAtRisk, eval_time: 30m, exp_alerts: []}
      - alertname: RequestsAtRisk
        eval_time: 45m
        exp_alerts:
          - exp_labels: {severity: page, operation: city}
            exp_annotations: {summary: "Over a quarter of the open requests of city are at risk."}

  - interval: 1m
    input_series:
      - series: 'dayrunner_served_total{operation="city", strategy="tabu"}'
        values: 0+10x60
      - series: 'dayrunner_late_total{operation="city", strategy="tabu"}'
        values: 0+1x30 35+5x30
    alert_rule_test:
      - {alertname: OftenLate, eval_time: 30m, exp_alerts: []}
      - alertname: OftenLate
        eval_time: 45m
        exp_alerts:
          - exp_labels: {severity: ticket, operation: city, strategy: tabu}
            exp_annotations: {summary: "Under 85% of city is on time, with tabu in charge."}

  - interval: 1m
    input_series:
      - series: 'dayrunner_clock_ahead_seconds{operation="city", strategy="tabu"}'
        values: 0x40 86000x20
    alert_rule_test:
      - {alertname: ClockAhead, eval_time: 30m, exp_alerts: []}
      - alertname: ClockAhead
        eval_time: 45m
        exp_alerts:
          - exp_labels: {severity: page, operation: city}
            exp_annotations: {summary: "The clock of city is ahead, and stands still."}

  - interval: 1m
    input_series:
      - series: 'dayrunner_webhook_backlog{operation="city", webhook="shop"}'
        values: 3x60
      - series: 'dayrunner_webhook_tries_total{operation="city", webhook="shop", result="delivered"}'
        values: 0+10x30 300x30
    alert_rule_test:
      - {alertname: WebhookFailing, eval_time: 30m, exp_alerts: []}
      - alertname: WebhookFailing
        eval_time: 45m
        exp_alerts:
          - exp_labels: {severity: ticket, operation: city, webhook: shop}
            exp_annotations: {summary: "The webhook shop of city gets nothing through."}
