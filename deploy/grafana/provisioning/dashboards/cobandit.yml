apiVersion: 1
providers:
  - name: cobandit
    type: file
    options:
      path: /etc/grafana/dashboards
