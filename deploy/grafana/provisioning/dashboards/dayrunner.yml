apiVersion: 1

providers:
  - name: Dayrunner
    folder: Dayrunner
    type: file
    options:
      path: /etc/grafana/dashboards
