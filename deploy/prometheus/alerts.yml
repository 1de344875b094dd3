# docs/operating.md says what to do about each. Replicas of monitor report the same totals, hence `max`.
groups:
  - name: pipeline
    rules:
      - alert: ServiceDown
        expr: up{job="dayrunner"} == 0
        for: 1m
        labels: {severity: page}
        annotations:
          summary: "{{ $labels.instance }} does not answer."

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

      - alert: ServiceErrors
        expr: max by (service) (increase(dayrunner_service_errors_total[10m])) > 0
        labels: {severity: ticket}
        annotations:
          summary: "{{ $labels.service }} raised an exception while deciding."

      - alert: RoutingStalled
        expr: >-
          max by (operation) (dayrunner_owed_decisions{role="routing"}) > 0
          unless max by (operation) (increase(dayrunner_plans_total[1m])) > 0
        for: 1m
        labels: {severity: page}
        annotations:
          summary: "{{ $labels.operation }} needs a plan and gets none."

      - alert: SchedulingStalled
        expr: max by (operation) (dayrunner_owed_decisions{role="scheduling"}) > 0
        for: 3m
        labels: {severity: page}
        annotations:
          summary: "Couriers of {{ $labels.operation }} are waiting for itineraries."

      - alert: ClockAhead
        expr: max by (operation) (dayrunner_clock_ahead_seconds) > 0
        for: 1m
        labels: {severity: page}
        annotations:
          summary: "The clock of {{ $labels.operation }} is ahead, and stands still."

      - alert: WebhookFailing
        expr: >-
          max by (operation, webhook) (dayrunner_webhook_backlog) > 0
          unless max by (operation, webhook) (increase(dayrunner_webhook_tries_total{result="delivered"}[2m])) > 0
        for: 10m
        labels: {severity: ticket}
        annotations:
          summary: "The webhook {{ $labels.webhook }} of {{ $labels.operation }} gets nothing through."

      - alert: PlansVoid
        expr: >-
          max by (operation) (increase(dayrunner_void_plans_total[10m])) > 10
          > max by (operation) (increase(dayrunner_plans_total[10m])) / 4
        for: 5m
        labels: {severity: ticket}
        annotations:
          summary: "Over a fifth of the plans for {{ $labels.operation }} are void."

      - alert: DeadLetters
        expr: max by (operation) (increase(dayrunner_dead_letters_total[10m])) > 10
        labels: {severity: ticket}
        annotations:
          summary: "Intake keeps refusing input for {{ $labels.operation }}."

      - alert: UnreadableMessages
        expr: sum(increase(dayrunner_unreadable_messages_total[10m])) > 0
        labels: {severity: ticket}
        annotations:
          summary: "A message could not be read, or names no open operation."

  - name: dispatch
    rules:
      - alert: StrategyFailing
        expr: max by (operation, strategy) (increase(dayrunner_fallbacks_total[10m])) > 0
        labels: {severity: ticket}
        annotations:
          summary: "{{ $labels.strategy }} or the waiting rule failed a decision on {{ $labels.operation }}."

      - alert: RoadsEstimated
        expr: max by (operation) (increase(dayrunner_estimated_legs_total[10m])) > 5
        labels: {severity: ticket}
        annotations:
          summary: "Legs of {{ $labels.operation }} are being measured by straight lines."

      - alert: RequestsUnserved
        expr: max by (operation, reason) (increase(dayrunner_unserved_total[15m])) > 0
        labels: {severity: ticket}
        annotations:
          summary: "{{ $labels.operation }} gave up on a request: {{ $labels.reason }}."

      - alert: RequestsAtRisk
        expr: >-
          max by (operation) (dayrunner_at_risk_requests) > 5
          > sum by (operation) (max by (operation, status) (dayrunner_open_requests)) / 4
        for: 10m
        labels: {severity: page}
        annotations:
          summary: "Over a quarter of the open requests of {{ $labels.operation }} are at risk."

      - alert: OftenLate
        expr: >-
          max by (operation, strategy) (increase(dayrunner_late_total[30m])) > 5
          > 0.15 * max by (operation, strategy) (increase(dayrunner_served_total[30m]))
        for: 5m
        labels: {severity: ticket}
        annotations:
          summary: "Under 85% of {{ $labels.operation }} is on time, with {{ $labels.strategy }} in charge."
