{{- /* An upgrade that reuses the values of an earlier chart has neither of these. */}}
{{- $change := .Values.change | default dict }}
{{- $savepoints := .Values.savepoints | default dict }}
{{- if and (not .Values.hook.enabled) (or $change.drop $change.cut $savepoints.from) }}{{ fail "change and savepoints.from need hook.enabled" }}{{ end }}
{{- if .Values.hook.enabled }}
{{- $args := list "apply" .Values.job.path }}
{{- range $name, $stage := .Values.stages }}
{{- /* A source that is paused could not hand over its tasks. */}}
{{- $paused := and $stage.source (hasKey $stage "replicas") (not $stage.replicas) }}
{{- $least := max (int $stage.replicas) ($.Values.keda.enabled | ternary (int ($stage.maxReplicas | default $.Values.keda.sourceReplicas)) 0) }}
{{- if $paused }}
{{- else if $stage.partitions }}{{ $args = concat $args (list "--scale" (printf "%s=%d" $name (int $stage.partitions))) }}
{{- else if and $stage.source (gt $least 1) }}{{ $args = concat $args (list "--at-least" (printf "%s=%d" $name $least)) }}
{{- end }}
{{- end }}
{{- range $change.drop }}{{ $args = concat $args (list "--drop" (toString .)) }}{{ end }}
{{- if $change.cut }}{{ $args = append $args "--cut" }}{{ end }}
{{- with $savepoints.from }}
{{- $args = concat $args (list "--from" (printf "/savepoints/%s" .)) }}
{{- range $name, $offsets := $savepoints.offsets }}{{ $args = concat $args (list "--offsets" (printf "%s=%s" $name $offsets)) }}{{ end }}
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
      {{- include "headrace.pod" (dict "root" . "args" $args "savepoints" $savepoints.from) | nindent 6 }}
{{- end }}
