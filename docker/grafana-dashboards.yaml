apiVersion: 1
providers:
  - { name: headrace, options: { path: /dashboards } }
