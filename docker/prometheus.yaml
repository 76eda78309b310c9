global: { scrape_interval: 5s }
rule_files: [alerts.yaml]
scrape_configs:
  - job_name: headrace
    dns_sd_configs: [{ names: [readings, count, rank], type: A, port: 9464 }]
