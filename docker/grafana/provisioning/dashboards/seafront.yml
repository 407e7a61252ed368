apiVersion: 1
providers:
  - { name: Seafront, type: file, options: { path: /etc/grafana/dashboards } }
