{{- range $name, $stage := .Values.stages }}
{{- $this := dict "root" $ "stage" $name }}
{{- $most := $stage.maxReplicas | default $stage.partitions | default (and $stage.source $.Values.keda.sourceReplicas) }}
{{- if and $stage.source $stage.partitions }}{{ $most = min (int $most) (int $stage.partitions) }}{{ end }}
{{- $paused := and $stage.source (hasKey $stage "replicas") (not $stage.replicas) }}
{{- $scaled := and $.Values.keda.enabled $most (not $paused) }}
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
      annotations: {{ include "headrace.podAnnotations" $ }}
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
  {{- /* A source stage that was given replicas keeps at least those. */}}
  {{- $least := $stage.source | default false | ternary (max 1 (int $stage.replicas)) 1 }}
  minReplicaCount: {{ $least }}
  maxReplicaCount: {{ max $least (int $most) }}
  triggers:
    - type: prometheus
      metadata:
        serverAddress: {{ required "Set keda.prometheusAddress" $.Values.keda.prometheusAddress | quote }}
        query: {{ printf "sum(headrace_backlog{app=%q,stage=%q})" (include "headrace.app" $) $name | quote }}
        # No data is an error, with which the replicas stay as they are.
        ignoreNullValues: "false"
        threshold: {{ $stage.source | default false | ternary $.Values.keda.records $.Values.keda.frames | int | quote }}
{{- end }}
{{- end }}
