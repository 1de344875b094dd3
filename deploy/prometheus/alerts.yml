# docs/monitoring.md explains the recorded series, and says what to do about each alert.
groups:
  # The dispatch counters are totals of the journal, which every monitor repeats. increase() would lose
  # what happens between two pods, and would read the step back to a slower replica as a restart from 0.
  - name: counts
    rules:
      - record: dayrunner:count_reported
        expr: >-
          max by (counter, operation, strategy, reason) (
            label_replace(
              {__name__=~"dayrunner_.+_total", strategy!="", shadow=""},
              "counter", "$1", "__name__", "dayrunner_(.+)_total"
            )
          )

      # Must come before count_highest, to read its previous value. A new series counts from 0 if its
      # operation is known, or has just opened on a process that was ready. Otherwise it holds history.
      - record: dayrunner:count_added
        expr: >-
          clamp_min(dayrunner:count_reported - dayrunner:count_highest, 0)
          or dayrunner:count_reported and on (operation) (
            dayrunner:count_highest
            or (dayrunner_requests_total unless dayrunner_requests_total offset 1m)
              and on (instance) dayrunner_ready offset 1m == 1
          )

      # Keeps its value while no monitor reports. Falls after 15 minutes, if the journal was replaced.
      - record: dayrunner:count_highest
        expr: max_over_time(dayrunner:count_reported[15m]) or dayrunner:count_highest

  # keep_firing_for stops an alert from resolving while monitor is replaced.
  - name: pipeline
    rules:
      - alert: ServiceDown
        expr: up{job="dayrunner"} == 0
        for: 1m
        labels: {severity: page}
        annotations:
          summary: "{{ $labels.instance }} does not answer."

      # A deleted pod leaves no target to be down. `serve` and simulation are not required.
      - alert: ServiceMissing
        expr: >-
          (
            absent(dayrunner_ready{service="intake"})
            or absent(dayrunner_ready{service="forecasting"})
            or absent(dayrunner_ready{service="routing"})
            or absent(dayrunner_ready{service="scheduling"})
            or absent(dayrunner_ready{service="monitor"})
          )
          and on () dayrunner_ready{service!="serve"}
        for: 2m
        labels: {severity: page}
        annotations:
          summary: "No {{ $labels.service }} process reports."

      - alert: NothingScraped
        expr: absent(up{job="dayrunner"})
        for: 2m
        labels: {severity: page}
        annotations:
          summary: "Prometheus finds no Dayrunner process."

      - alert: ServiceNotReady
        expr: dayrunner_ready == 0
        for: 5m
        labels: {severity: page}
        annotations:
          summary: "{{ $labels.service }} has not been ready for 5 minutes."

      - alert: ServiceLagging
        expr: dayrunner_lag_records > 1000
        for: 2m
        labels: {severity: page}
        annotations:
          summary: "{{ $labels.service }} is {{ $value }} records behind."

      # A new process may count before its first scrape, which increase() does not see.
      - alert: ServiceErrors
        expr: >-
          max by (service) (
            increase(dayrunner_service_errors_total[10m]) > 0
            or last_over_time(dayrunner_service_errors_total[10m]) > 0
              and on (instance) last_over_time(process_start_time_seconds{job="dayrunner"}[10m]) > time() - 600
          )
        labels: {severity: ticket}
        annotations:
          summary: "{{ $labels.service }} raised an exception while deciding."

      - alert: RoutingStalled
        expr: >-
          max by (operation) (dayrunner_owed_decisions{role="routing"}) > 0
          unless sum by (operation) (sum_over_time(dayrunner:count_added{counter="plans"}[1m])) > 0
        for: 1m
        keep_firing_for: 2m
        labels: {severity: page}
        annotations:
          summary: "{{ $labels.operation }} needs a plan and gets none."

      - alert: SchedulingStalled
        expr: max by (operation) (dayrunner_owed_decisions{role="scheduling"}) > 0
        for: 3m
        keep_firing_for: 2m
        labels: {severity: page}
        annotations:
          summary: "Couriers of {{ $labels.operation }} are waiting for itineraries."

      - alert: ClockAhead
        expr: max by (operation) (dayrunner_clock_ahead_seconds) > 0
        for: 1m
        keep_firing_for: 2m
        labels: {severity: page}
        annotations:
          summary: "The clock of {{ $labels.operation }} is ahead, and stands still."

      - alert: WebhookFailing
        expr: >-
          max by (operation, webhook) (dayrunner_webhook_backlog) > 0
          unless max by (operation, webhook) (increase(dayrunner_webhook_tries_total{result="delivered"}[2m])) > 0
        for: 10m
        keep_firing_for: 2m
        labels: {severity: ticket}
        annotations:
          summary: "The webhook {{ $labels.webhook }} of {{ $labels.operation }} gets nothing through."

      - alert: PlansVoid
        expr: >-
          sum by (operation) (sum_over_time(dayrunner:count_added{counter="void_plans"}[10m])) > 10
          > sum by (operation) (sum_over_time(dayrunner:count_added{counter="plans"}[10m])) / 4
        for: 5m
        labels: {severity: ticket}
        annotations:
          summary: "Over a fifth of the plans for {{ $labels.operation }} are void."

      - alert: DeadLetters
        expr: sum by (operation) (sum_over_time(dayrunner:count_added{counter="dead_letters"}[10m])) > 10
        labels: {severity: ticket}
        annotations:
          summary: "Intake keeps refusing input for {{ $labels.operation }}."

      - alert: InputHeldBack
        expr: sum(dayrunner_held_back_records) > 0
        for: 1m
        labels: {severity: page}
        annotations:
          summary: "Input waits behind a client's open transaction."

      - alert: UnreadableMessages
        expr: >-
          sum (
            increase(dayrunner_unreadable_messages_total[10m]) > 0
            or last_over_time(dayrunner_unreadable_messages_total[10m]) > 0
              and on (instance) last_over_time(process_start_time_seconds{job="dayrunner"}[10m]) > time() - 600
          )
        labels: {severity: ticket}
        annotations:
          summary: "A message could not be read, or names no open operation."

  - name: dispatch
    rules:
      - alert: StrategyFailing
        expr: sum by (operation, strategy) (sum_over_time(dayrunner:count_added{counter="fallbacks"}[10m])) > 0
        labels: {severity: ticket}
        annotations:
          summary: "{{ $labels.strategy }} or the waiting rule failed a decision on {{ $labels.operation }}."

      - alert: RoadsEstimated
        expr: sum by (operation) (sum_over_time(dayrunner:count_added{counter="estimated_legs"}[10m])) > 5
        labels: {severity: ticket}
        annotations:
          summary: "Legs of {{ $labels.operation }} are being measured by straight lines."

      - alert: RequestsUnserved
        expr: sum by (operation, reason) (sum_over_time(dayrunner:count_added{counter="unserved"}[15m])) > 0
        labels: {severity: ticket}
        annotations:
          summary: "{{ $labels.operation }} gave up on a request: {{ $labels.reason }}."

      - alert: RequestsAtRisk
        expr: >-
          max by (operation) (dayrunner_at_risk_requests) > 5
          > max by (operation) (sum by (operation, instance) (dayrunner_open_requests)) / 4
        for: 10m
        keep_firing_for: 2m
        labels: {severity: page}
        annotations:
          summary: "Over a quarter of the open requests of {{ $labels.operation }} are at risk."

      - alert: OftenLate
        expr: >-
          sum by (operation, strategy) (sum_over_time(dayrunner:count_added{counter="late"}[30m])) > 5
          > 0.15 * sum by (operation, strategy) (sum_over_time(dayrunner:count_added{counter="served"}[30m]))
        for: 5m
        labels: {severity: ticket}
        annotations:
          summary: "Under 85% of {{ $labels.operation }} is on time, with {{ $labels.strategy }} in charge."
