# promtool test rules alerts_test.yml
rule_files: [alerts.yml]
evaluation_interval: 1m
group_eval_order: [counts, pipeline, dispatch]

tests:
  # Each alert is quiet for the first half hour, and firing a quarter of an hour later.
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

  # Roll-outs, replicas and missing processes.
  - name: what happens between two monitors counts
    interval: 1m
    input_series:
      - series: 'dayrunner_unserved_total{instance="old", operation="city", strategy="tabu", reason="stranded"}'
        values: 4x10 stale
      - series: 'dayrunner_unserved_total{instance="new", operation="city", strategy="tabu", reason="stranded"}'
        values: _x13 5x20
      - series: 'dayrunner_served_total{instance="old", operation="city", strategy="tabu"}'
        values: 1000+10x10 stale
      - series: 'dayrunner_served_total{instance="new", operation="city", strategy="tabu"}'
        values: _x13 1130+10x17
    alert_rule_test:
      - {alertname: RequestsUnserved, eval_time: 12m, exp_alerts: []}
      - alertname: RequestsUnserved
        eval_time: 13m
        exp_alerts:
          - exp_labels: {severity: ticket, operation: city, reason: stranded}
            exp_annotations: {summary: "city gave up on a request: stranded."}
      - {alertname: RequestsUnserved, eval_time: 30m, exp_alerts: []}
    promql_expr_test:
      - expr: sum(sum_over_time(dayrunner:count_added{counter="served"}[1h]))
        eval_time: 30m
        exp_samples: [{labels: '{}', value: 300}]

  - name: so does what happens in a long outage, and nothing from before it
    interval: 1m
    input_series:
      - series: 'dayrunner_served_total{instance="old", operation="city", strategy="tabu"}'
        values: 1000x5 stale
      - series: 'dayrunner_served_total{instance="new", operation="city", strategy="tabu"}'
        values: _x45 1007x5
    promql_expr_test:
      - expr: sum(sum_over_time(dayrunner:count_added{counter="served"}[1h]))
        eval_time: 50m
        exp_samples: [{labels: '{}', value: 7}]

  - name: the leading replica goes, and the other catches up
    interval: 1m
    input_series:
      - series: 'dayrunner_served_total{instance="ahead", operation="city", strategy="tabu"}'
        values: 1000+10x20 stale
      - series: 'dayrunner_served_total{instance="behind", operation="city", strategy="tabu"}'
        values: 970+10x30 1300
      - series: 'dayrunner_unserved_total{instance="ahead", operation="city", strategy="tabu", reason="stranded"}'
        values: 5x20 stale
      - series: 'dayrunner_unserved_total{instance="behind", operation="city", strategy="tabu", reason="stranded"}'
        values: 4x22 5x10
    alert_rule_test:
      - {alertname: RequestsUnserved, eval_time: 21m, exp_alerts: []}
      - {alertname: RequestsUnserved, eval_time: 25m, exp_alerts: []}
    promql_expr_test:
      - expr: sum(sum_over_time(dayrunner:count_added{counter="served"}[1h]))
        eval_time: 31m
        exp_samples: [{labels: '{}', value: 300}]

  - name: a series of a known operation first appears at 1
    interval: 1m
    input_series:
      - series: 'dayrunner_requests_total{instance="old", operation="city", strategy="tabu"}'
        values: 9x10 stale
      - series: 'dayrunner_unserved_total{instance="new", operation="city", strategy="insertion", reason="stranded"}'
        values: _x13 1x5
    alert_rule_test:
      - alertname: RequestsUnserved
        eval_time: 13m
        exp_alerts:
          - exp_labels: {severity: ticket, operation: city, reason: stranded}
            exp_annotations: {summary: "city gave up on a request: stranded."}

  - name: an operation loses a request before its first scrape
    interval: 1m
    input_series:
      - series: 'dayrunner_ready{instance="monitor", service="monitor"}'
        values: 1x20
      - series: 'dayrunner_requests_total{instance="monitor", operation="city", strategy="tabu"}'
        values: _x10 1x10
      - series: 'dayrunner_unserved_total{instance="monitor", operation="city", strategy="tabu", reason="stranded"}'
        values: _x10 1x10
    alert_rule_test:
      - alertname: RequestsUnserved
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: ticket, operation: city, reason: stranded}
            exp_annotations: {summary: "city gave up on a request: stranded."}
    promql_expr_test:
      - expr: sum(sum_over_time(dayrunner:count_added{counter="unserved"}[1h]))
        eval_time: 20m
        exp_samples: [{labels: '{}', value: 1}]

  - name: the history of a process that Prometheus has just found is not new
    interval: 1m
    input_series:
      - series: 'dayrunner_ready{instance="first", service="serve"}'
        values: 1x20
      - series: 'dayrunner_ready{instance="second", service="serve"}'
        values: _x5 0x2 1x12
      - series: 'dayrunner_requests_total{instance="second", operation="city", strategy="tabu"}'
        values: _x8 90x12
      - series: 'dayrunner_unserved_total{instance="second", operation="city", strategy="tabu", reason="stranded"}'
        values: _x8 7x12
    alert_rule_test:
      - {alertname: RequestsUnserved, eval_time: 10m, exp_alerts: []}

  - name: counting resumes after the journal is replaced
    interval: 1m
    input_series:
      - series: 'dayrunner_unserved_total{instance="serve", operation="city", strategy="tabu", reason="stranded"}'
        values: 50x5 0x24 1x5
    alert_rule_test:
      - {alertname: RequestsUnserved, eval_time: 29m, exp_alerts: []}
      - alertname: RequestsUnserved
        eval_time: 32m
        exp_alerts:
          - exp_labels: {severity: ticket, operation: city, reason: stranded}
            exp_annotations: {summary: "city gave up on a request: stranded."}

  - name: an idle operation is not stalled by the last report of an old monitor
    interval: 1m
    input_series:
      - series: 'dayrunner_plans_total{instance="old", operation="city", strategy="tabu"}'
        values: 7x10 stale
      - series: 'dayrunner_owed_decisions{instance="old", operation="city", strategy="tabu", role="routing"}'
        values: 0x9 1 stale
      - series: 'dayrunner_plans_total{instance="new", operation="city", strategy="tabu"}'
        values: _x14 8x20
      - series: 'dayrunner_owed_decisions{instance="new", operation="city", strategy="tabu", role="routing"}'
        values: _x14 0x20
    alert_rule_test:
      - {alertname: RoutingStalled, eval_time: 13m, exp_alerts: []}
      - {alertname: RoutingStalled, eval_time: 30m, exp_alerts: []}

  - name: an alert keeps firing while monitor is replaced
    interval: 1m
    input_series:
      - series: 'dayrunner_owed_decisions{instance="old", operation="city", strategy="tabu", role="scheduling"}'
        values: 2x10 stale
      - series: 'dayrunner_owed_decisions{instance="new", operation="city", strategy="tabu", role="scheduling"}'
        values: _x12 2x8 0x10
    alert_rule_test:
      - alertname: SchedulingStalled
        eval_time: 11m
        exp_alerts:
          - exp_labels: {severity: page, operation: city}
            exp_annotations: {summary: "Couriers of city are waiting for itineraries."}
      - alertname: SchedulingStalled
        eval_time: 13m
        exp_alerts:
          - exp_labels: {severity: page, operation: city}
            exp_annotations: {summary: "Couriers of city are waiting for itineraries."}
      - {alertname: SchedulingStalled, eval_time: 25m, exp_alerts: []}

  - name: a new process counts before its first scrape
    interval: 1m
    input_series:
      - series: 'process_start_time_seconds{job="dayrunner", instance="old"}'
        values: -9000+0x20 stale
      - series: 'dayrunner_service_errors_total{instance="old", service="routing"}'
        values: 3x20 stale
      - series: 'process_start_time_seconds{job="dayrunner", instance="new"}'
        values: _x22 1300x20
      - series: 'dayrunner_service_errors_total{instance="new", service="routing"}'
        values: _x22 1x20
      - series: 'dayrunner_unreadable_messages_total{instance="new", service="routing"}'
        values: _x22 1x20
    alert_rule_test:
      - {alertname: ServiceErrors, eval_time: 5m, exp_alerts: []}
      - alertname: ServiceErrors
        eval_time: 22m
        exp_alerts:
          - exp_labels: {severity: ticket, service: routing}
            exp_annotations: {summary: "routing raised an exception while deciding."}
      - alertname: UnreadableMessages
        eval_time: 22m
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations: {summary: "A message could not be read, or names no open operation."}
      - {alertname: ServiceErrors, eval_time: 35m, exp_alerts: []}

  - name: a restart at 0 is no error
    interval: 1m
    input_series:
      - series: 'process_start_time_seconds{job="dayrunner", instance="routing"}'
        values: -9000+0x20 1250x20
      - series: 'dayrunner_service_errors_total{instance="routing", service="routing"}'
        values: 3x20 0x20
    alert_rule_test:
      - {alertname: ServiceErrors, eval_time: 22m, exp_alerts: []}

  - name: a service is missing, though not during a roll-out, and simulation is optional
    interval: 1m
    input_series:
      - series: 'dayrunner_ready{instance="intake", service="intake"}'
        values: 1x30
      - series: 'dayrunner_ready{instance="forecasting", service="forecasting"}'
        values: 1x30
      - series: 'dayrunner_ready{instance="scheduling", service="scheduling"}'
        values: 1x30
      - series: 'dayrunner_ready{instance="monitor", service="monitor"}'
        values: 1x30
      - series: 'dayrunner_ready{instance="shadow", service="shadow"}'
        values: 1x30
      - series: 'dayrunner_ready{instance="old", service="routing"}'
        values: 1x10 stale
      - series: 'dayrunner_ready{instance="new", service="routing"}'
        values: _x13 1x7 stale
    alert_rule_test:
      - {alertname: ServiceMissing, eval_time: 12m, exp_alerts: []}
      - {alertname: ServiceMissing, eval_time: 20m, exp_alerts: []}
      - alertname: ServiceMissing
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: page, service: routing}
            exp_annotations: {summary: "No routing process reports."}

  - name: each of the five is required
    interval: 1m
    input_series:
      - series: 'dayrunner_ready{instance="simulation", service="simulation"}'
        values: 1x10
    alert_rule_test:
      - alertname: ServiceMissing
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: page, service: intake}
            exp_annotations: {summary: "No intake process reports."}
          - exp_labels: {severity: page, service: forecasting}
            exp_annotations: {summary: "No forecasting process reports."}
          - exp_labels: {severity: page, service: routing}
            exp_annotations: {summary: "No routing process reports."}
          - exp_labels: {severity: page, service: scheduling}
            exp_annotations: {summary: "No scheduling process reports."}
          - exp_labels: {severity: page, service: monitor}
            exp_annotations: {summary: "No monitor process reports."}

  - name: serve needs no other process, and is only down when it stops
    interval: 1m
    input_series:
      - series: 'dayrunner_ready{instance="serve", service="serve"}'
        values: 1x10 stale
      - series: 'up{job="dayrunner", instance="serve"}'
        values: 1x10 0x10
    alert_rule_test:
      - {alertname: ServiceMissing, eval_time: 10m, exp_alerts: []}
      - {alertname: ServiceMissing, eval_time: 20m, exp_alerts: []}
      - {alertname: NothingScraped, eval_time: 20m, exp_alerts: []}

  - name: every pod is gone
    interval: 1m
    input_series:
      - series: 'up{job="dayrunner", instance="monitor"}'
        values: 1x10 stale
    alert_rule_test:
      - {alertname: NothingScraped, eval_time: 10m, exp_alerts: []}
      - alertname: NothingScraped
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: page, job: dayrunner}
            exp_annotations: {summary: "Prometheus finds no Dayrunner process."}

  - name: a transaction that stays open
    interval: 1m
    input_series:
      - series: 'dayrunner_held_back_records{instance="intake", service="intake"}'
        values: 0x10 3x10
    alert_rule_test:
      - {alertname: InputHeldBack, eval_time: 10m, exp_alerts: []}
      - alertname: InputHeldBack
        eval_time: 14m
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations: {summary: "Input waits behind a client's open transaction."}
