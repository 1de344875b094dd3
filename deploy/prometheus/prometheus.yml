global:
  scrape_interval: 10s
  evaluation_interval: 10s

rule_files: [alerts.yml]

scrape_configs:
  # The alerts and the dashboards expect this job name. For `dayrunner serve`, its address is the one target.
  - job_name: dayrunner
    authorization:
      credentials_file: /run/secrets/dayrunner_token
    static_configs:
      - targets:
          - intake:8000
          - forecasting:8000
          - routing:8000
          - scheduling:8000
          - simulation:8000
          - monitor:8000
