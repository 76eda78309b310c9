{{- range $name, $stage := .Values.stages }}
{{- $this := dict "root" $ "stage" $name }}
{{- $scaled := and $.Values.keda.enabled $stage.partitions }}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ include "headrace.name" $this }}
  labels: {{- include "headrace.stageLabels" $this | nindent 4 }}
spec:
  {{- if not $scaled }}
  replicas: {{ hasKey $stage "replicas" | ternary $stage.replicas 1 }}
  {{- end }}
  selector:
    matchLabels: {{- include "headrace.stageLabels" $this | nindent 6 }}
  template:
    metadata:
      labels: {{- include "headrace.stageLabels" $this | nindent 8 }}
      annotations: {{ toJson $.Values.podAnnotations }}
    spec:
      {{- $args := list "run" $.Values.job.path "--stage" $name "--http" "0.0.0.0:9464" }}
      {{- include "headrace.pod" (dict "root" $ "args" $args "resources" $stage.resources) | nindent 6 }}
          ports: [{ name: metrics, containerPort: 9464 }]
          startupProbe: { httpGet: { path: /healthz, port: metrics }, periodSeconds: 2, failureThreshold: 60 }
          livenessProbe: { httpGet: { path: /healthz, port: metrics }, timeoutSeconds: 10, failureThreshold: 6 }
          readinessProbe: { httpGet: { path: /readyz, port: metrics }, timeoutSeconds: 10, periodSeconds: 5 }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: {{ include "headrace.name" $this }}
  labels: {{- include "headrace.stageLabels" $this | nindent 4 }}
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {{- include "headrace.stageLabels" $this | nindent 6 }}
{{- if $scaled }}
---
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: {{ include "headrace.name" $this }}
  labels: {{- include "headrace.stageLabels" $this | nindent 4 }}
spec:
  scaleTargetRef: { name: {{ include "headrace.name" $this }} }
  minReplicaCount: 1
  maxReplicaCount: {{ $stage.partitions }}
  triggers:
    - type: prometheus
      metadata:
        serverAddress: {{ required "Set keda.prometheusAddress" $.Values.keda.prometheusAddress | quote }}
        query: {{ printf "sum(headrace_backlog{app=%q,stage=%q})" (include "headrace.app" $) $name | quote }}
        threshold: {{ $stage.source | default false | ternary $.Values.keda.records $.Values.keda.frames | int | quote }}
{{- end }}
{{- end }}
