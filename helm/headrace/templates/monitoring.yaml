{{- if .Values.podMonitor.enabled }}
---
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata: {{- include "headrace.metadata" (dict "root" . "labels" .Values.podMonitor.labels) | nindent 2 }}
spec:
  selector:
    matchLabels: {{- include "headrace.labels" . | nindent 6 }}
  podMetricsEndpoints: [{ port: metrics }]
{{- end }}
{{- if .Values.prometheusRule.enabled }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata: {{- include "headrace.metadata" (dict "root" . "labels" .Values.prometheusRule.labels) | nindent 2 }}
spec: {{- .Files.Get "files/alerts.yaml" | replace "app=~\".+\"" (printf "app=%q" (include "headrace.app" .)) | nindent 2 }}
{{- end }}
{{- if .Values.dashboard.enabled }}
---
apiVersion: v1
kind: ConfigMap
metadata: {{- include "headrace.metadata" (dict "root" . "labels" .Values.dashboard.labels) | nindent 2 }}
data:
  headrace.json: {{ .Files.Get "files/dashboard.json" | quote }}
{{- end }}
