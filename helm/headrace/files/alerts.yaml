groups:
  - name: headrace
    rules:
      - alert: HeadraceJobDown
        # The first half covers a job that has never been up.
        expr: >-
          absent(headrace_start_time_seconds{app=~".+"})
          or (max by (app) (max_over_time(headrace_start_time_seconds{app=~".+"}[1d])) unless max by (app) (headrace_start_time_seconds{app=~".+"}))
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: No worker of {{ or $labels.app "any job" }} is up.
          action: Run headrace status for each stage's last error, and look at the pods. For a job that was ended on purpose, this stops after a day.
      - alert: HeadraceStageDown
        # Workers of the other stages say how many tasks this one has, so it needs none of its own.
        expr: >-
          (max by (app, stage) (headrace_stage_tasks{app=~".+"}) unless sum by (app, stage) (headrace_tasks_running{app=~".+"}))
          or max by (app, stage) (headrace_stage_tasks{app=~".+"}) > sum by (app, stage) (headrace_tasks_running{app=~".+"})
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: Tasks of {{ $labels.app }}/{{ $labels.stage }} are not running.
          action: Run headrace status for the stage's last error, and look at its pods. A long restore also looks so.
      - alert: HeadraceStageStuck
        expr: max by (app, stage) (headrace_stalled_seconds{app=~".+"}) > 300
        labels: { severity: critical }
        annotations:
          summary: A task of {{ $labels.app }}/{{ $labels.stage }} has work and does none.
          action: Run headrace status for the stage's last error. If there is none, look for a call of the job's that never returns.
      - alert: HeadraceCrashLooping
        expr: max by (app, stage) (changes(headrace_start_time_seconds{app=~".+"}[20m])) >= 3
        labels: { severity: critical }
        annotations:
          summary: A worker of {{ $labels.app }}/{{ $labels.stage }} keeps starting anew.
          action: Run headrace status for the stage's last error. If there is none, the pod may be running out of memory.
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
      - alert: HeadraceThrottled
        expr: max by (app, quota) (rate(headrace_throttled_seconds_total{app=~".+"}[5m])) > 0.5
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: Kafka's {{ $labels.quota }} quota is setting the pace of {{ $labels.app }}.
          action: Raise the quota if the backlog grows. Nothing is lost meanwhile.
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
          summary: Records of {{ $labels.app }}/{{ $labels.stage }} were set aside as dead letters.
          action: Run headrace tail JOB dead-letters for each record and its reason.
