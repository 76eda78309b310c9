groups:
  - name: headrace
    rules:
      - alert: HeadraceWatermarkStalled
        # The second half covers a watermark that has never started, and so has no series.
        expr: >-
          max by (app, stage) (changes(headrace_watermark_seconds{app=~".+"}[5m]) == 0 and headrace_timers{app=~".+"} > 0)
          or max by (app, stage) (headrace_timers{app=~".+"} > 0 and headrace_awaiting_event_time{app=~".+"} == 1)
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Event time has stopped in {{ $labels.app }}/{{ $labels.stage }}.
          action: Run headrace status, which names the input that is holding it.
      - alert: HeadraceBacklogGrowing
        expr: >-
          sum by (app, stage) (deriv(headrace_backlog{app=~".+"}[10m])) > 0
          and sum by (app, stage) (headrace_backlog{app=~".+"}) > 5000
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: The backlog of {{ $labels.app }}/{{ $labels.stage }} keeps growing.
          action: Add replicas up to the partition count, and then partitions.
      - alert: HeadraceCommitsFailing
        expr: sum by (app, stage) (increase(headrace_task_failures_total{app=~".+"}[2m])) > 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: Tasks of {{ $labels.app }}/{{ $labels.stage }} keep failing to commit or to start.
          action: Read the workers' log, which says whether Kafka or Redis is at fault. Nothing is lost meanwhile.
      - alert: HeadraceLateRecords
        expr: sum by (app, stage) (increase(headrace_late_records_total{app=~".+"}[5m])) > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: Records keep reaching {{ $labels.app }}/{{ $labels.stage }} too late.
          action: Raise outOfOrderness or allowedLateness, or look for a producer whose clock is ahead.
      - alert: HeadraceDeadLetters
        expr: sum by (app, stage) (increase(headrace_dead_letters_total{app=~".+"}[10m])) > 0
        labels: { severity: warning }
        annotations:
          summary: Records of {{ $labels.app }}/{{ $labels.stage }} could not be read.
          action: Run headrace tail JOB dead-letters for each record and its reason.
