# For a Prometheus in Dayrunner's namespace, such as the one in deploy/kubernetes/prometheus.
global:
  scrape_interval: 10s
  evaluation_interval: 10s

rule_files: [alerts.yml]

scrape_configs:
  # The alerts and the dashboards expect this job name.
  - job_name: dayrunner
    authorization:
      credentials_file: /etc/dayrunner/token
    kubernetes_sd_configs:
      - role: pod
        namespaces: {own_namespace: true}
        selectors:
          - {role: pod, label: app.kubernetes.io/name=dayrunner}
    relabel_configs:
      # Pods that are not ready stay in, for ServiceNotReady. The archive's pods have no such port.
      - source_labels: [__meta_kubernetes_pod_phase, __meta_kubernetes_pod_container_port_name]
        regex: Running;http
        action: keep
      - source_labels: [__meta_kubernetes_pod_name]
        target_label: instance
