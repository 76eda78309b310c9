{{- $savepoints := .Values.savepoints | default dict }}
{{- if $savepoints.schedule }}
{{- $args := list "savepoint" .Values.job.path "--to" "/savepoints/" }}
{{- with $savepoints.keep }}{{ $args = concat $args (list "--keep" (toString (int .))) }}{{ end }}
apiVersion: batch/v1
kind: CronJob
metadata:
  {{- /* A CronJob's name may have 52 characters. */}}
  name: {{ include "headrace.name" (dict "root" . "stage" "savepoint") | trunc 52 }}
  labels: {{- include "headrace.labels" . | nindent 4 }}
spec:
  schedule: {{ quote $savepoints.schedule }}
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      backoffLimit: 2
      template:
        metadata:
          labels: {{- include "headrace.labels" . | nindent 12 }}
          annotations: {{ toJson (merge (deepCopy (.Values.hook.podAnnotations | default dict)) (.Values.podAnnotations | default dict)) }}
        spec:
          restartPolicy: Never
          {{- include "headrace.pod" (dict "root" . "args" $args "savepoints" true) | nindent 10 }}
{{- end }}
