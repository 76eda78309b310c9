# Each alert fires for what is named `bad`, and not for what is named `good`.
rule_files: [../../helm/headrace/files/alerts.yaml]
tests:
  - interval: 1m
    input_series:
      - { series: 'headrace_watermark_seconds{app="a",stage="bad"}', values: 5+0x30 }
      - { series: 'headrace_watermark_seconds{app="a",stage="good"}', values: 5+60x30 }
      - { series: 'headrace_timers{app="a",stage="bad"}', values: 1+0x30 }
      - { series: 'headrace_timers{app="a",stage="good"}', values: 1+0x30 }
    alert_rule_test:
      - eval_time: 25m
        alertname: HeadraceWatermarkStalled
        exp_alerts:
          - exp_labels: { app: a, stage: bad, severity: warning }
            exp_annotations:
              summary: Event time has stopped in a/bad.
              action: Run headrace status, which names the input that is holding it.
  - interval: 1m
    input_series:
      - { series: 'headrace_backlog{app="a",stage="bad"}', values: 6000+100x30 }
      - { series: 'headrace_backlog{app="a",stage="good"}', values: 90000-100x30 }
    alert_rule_test:
      - eval_time: 25m
        alertname: HeadraceBacklogGrowing
        exp_alerts:
          - exp_labels: { app: a, stage: bad, severity: warning }
            exp_annotations:
              summary: The backlog of a/bad keeps growing.
              action: Add replicas up to the partition count, and then partitions.
  - interval: 1m
    input_series:
      - { series: 'headrace_task_failures_total{app="a",stage="bad"}', values: 0+5x30 }
      - { series: 'headrace_task_failures_total{app="a",stage="good"}', values: 0+0x19 1+0x10 }
    alert_rule_test:
      - eval_time: 25m
        alertname: HeadraceCommitsFailing
        exp_alerts:
          - exp_labels: { app: a, stage: bad, severity: critical }
            exp_annotations:
              summary: Tasks of a/bad keep failing to commit or to start.
              action: Read the workers' log, which says whether Kafka or Redis is at fault. Nothing is lost meanwhile.
  - interval: 1m
    input_series:
      - { series: 'headrace_throttled_seconds_total{app="bad",quota="produce"}', values: 0+45x30 }
      - { series: 'headrace_throttled_seconds_total{app="good",quota="produce"}', values: 0+15x30 }
    alert_rule_test:
      - eval_time: 25m
        alertname: HeadraceThrottled
        exp_alerts:
          - exp_labels: { app: bad, quota: produce, severity: warning }
            exp_annotations:
              summary: Kafka's produce quota is setting the pace of bad.
              action: Raise the quota if the backlog grows. Nothing is lost meanwhile.
  - interval: 1m
    input_series:
      - { series: 'headrace_late_records_total{app="a",stage="bad"}', values: 0+1x30 }
      - { series: 'headrace_late_records_total{app="a",stage="good"}', values: 3+0x30 }
    alert_rule_test:
      - eval_time: 25m
        alertname: HeadraceLateRecords
        exp_alerts:
          - exp_labels: { app: a, stage: bad, severity: warning }
            exp_annotations:
              summary: Records keep reaching a/bad too late.
              action: Raise outOfOrderness or allowedLateness, or look for a producer whose clock is ahead.
  - interval: 1m
    input_series:
      - { series: 'headrace_dead_letters_total{app="a",stage="bad"}', values: 0+0x20 1+0x9 }
      - { series: 'headrace_dead_letters_total{app="a",stage="good"}', values: 3+0x30 }
    alert_rule_test:
      - eval_time: 25m
        alertname: HeadraceDeadLetters
        exp_alerts:
          - exp_labels: { app: a, stage: bad, severity: warning }
            exp_annotations:
              summary: Records of a/bad were set aside as dead letters.
              action: Run headrace tail JOB dead-letters for each record and its reason.
