{{- if .Values.hook.enabled }}
{{- $args := list "apply" .Values.job.path }}
{{- range $name, $stage := .Values.stages }}
{{- if and $stage.partitions (not $stage.source) }}{{ $args = concat $args (list "--scale" (printf "%s=%d" $name (int $stage.partitions))) }}{{ end }}
{{- end }}
apiVersion: batch/v1
kind: Job
metadata:
  {{- include "headrace.metadata" (dict "root" .) | nindent 2 }}
  annotations:
    helm.sh/hook: pre-install,pre-upgrade,pre-rollback
    helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded
spec:
  backoffLimit: 2
  activeDeadlineSeconds: {{ .Values.hook.timeoutSeconds }}
  template:
    metadata:
      labels: {{- include "headrace.labels" . | nindent 8 }}
      annotations: {{ toJson (merge (deepCopy (.Values.hook.podAnnotations | default dict)) (.Values.podAnnotations | default dict)) }}
    spec:
      restartPolicy: Never
      {{- include "headrace.pod" (dict "root" . "args" $args) | nindent 6 }}
{{- end }}
