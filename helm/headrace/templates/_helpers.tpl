{{- define "headrace.app" -}}
{{ .Values.job.app | default .Values.job.name }}
{{- end }}

{{/* A DNS label from a release's and a stage's names. A hash keeps apart those that had to be changed. */}}
{{- define "headrace.name" -}}
{{- $wanted := printf "%s-%s" .root.Release.Name .stage }}
{{- $safe := regexReplaceAll "[^a-z0-9-]" (lower $wanted) "-" | trunc 46 | trimAll "-" }}
{{- eq $safe $wanted | ternary $safe (printf "%s-%s" $safe (sha256sum $wanted | trunc 6)) }}
{{- end }}

{{- define "headrace.labels" -}}
app.kubernetes.io/name: headrace
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "headrace.stageLabels" -}}
{{ include "headrace.labels" .root }}
app.kubernetes.io/component: {{ include "headrace.name" . | quote }}
{{- end }}

{{- define "headrace.metadata" -}}
name: {{ include "headrace.name" (dict "root" .root "stage" "headrace") }}
labels:
  {{- include "headrace.labels" .root | nindent 2 }}
  {{- with .labels }}{{ toYaml . | nindent 2 }}{{ end }}
{{- end }}

{{/* The Secrets that are mounted, by the name of their folder. */}}
{{- define "headrace.secrets" -}}
{{- range $name, $secret := dict "kafka-ca" .kafka.tls.caSecret "kafka-client" .kafka.tls.clientSecret "redis-ca" .redis.caSecret "registry-ca" .registry.caSecret }}
{{- if $secret }}
{{ $name }}: {{ $secret | quote }}
{{- end }}
{{- end }}
{{- end }}

{{/* Helm reads every number in a values file as a float, and would print a long one with an exponent. */}}
{{- define "headrace.text" -}}
{{- kindIs "float64" . | ternary (toJson .) (toString .) }}
{{- end }}

{{- define "headrace.pairs" -}}
{{- $pairs := list }}
{{- range $name, $value := . }}{{ $pairs = append $pairs (printf "%s=%s" $name (include "headrace.text" $value)) }}{{ end }}
{{- join "," $pairs }}
{{- end }}

{{- define "headrace.movingTag" -}}
{{- if eq (include "headrace.text" .Values.image.tag) "latest" }}true{{ end }}
{{- end }}

{{/* The tag latest names another image after each push, and only a change to the template makes new pods. */}}
{{- define "headrace.podAnnotations" -}}
{{- $own := dict }}
{{- if include "headrace.movingTag" . }}{{ $own = dict "headrace/revision" (toString .Release.Revision) }}{{ end }}
{{- toJson (merge $own (.Values.podAnnotations | default dict)) }}
{{- end }}

{{- define "headrace.paramVariable" -}}
HEADRACE_PARAM_{{ regexReplaceAll "([a-z0-9])([A-Z])" . "${1}_${2}" | replace "-" "_" | upper }}
{{- end }}

{{- define "headrace.env" -}}
{{- $v := .Values }}
{{- $plain := dict "APP" (include "headrace.app" .) "KAFKA" (join "," $v.kafka.brokers) "TOPIC" (include "headrace.pairs" $v.job.topics) "KAFKA_TLS" $v.kafka.tls.enabled
  "KAFKA_SASL" $v.kafka.sasl.mechanism "KAFKA_TOKEN_URL" $v.kafka.sasl.tokenUrl "REPLICATION_FACTOR" $v.kafka.replicationFactor
  "KAFKA_TOKEN_SCOPE" $v.kafka.sasl.tokenScope "KAFKA_SASL_EXTENSION" (include "headrace.pairs" $v.kafka.sasl.extensions)
  "TOPIC_CONFIG" (include "headrace.pairs" $v.kafka.topicConfig)
  "KAFKA_CA" (and $v.kafka.tls.caSecret "/secrets/kafka-ca/ca.crt") "KAFKA_CERT" (and $v.kafka.tls.clientSecret "/secrets/kafka-client/tls.crt")
  "KAFKA_KEY" (and $v.kafka.tls.clientSecret "/secrets/kafka-client/tls.key") "REDIS_CA" (and $v.redis.caSecret "/secrets/redis-ca/ca.crt")
  "REGISTRY_CA" (and $v.registry.caSecret "/secrets/registry-ca/ca.crt")
  "REDIS" (and (not $v.redis.existingSecret) (required "Set redis.url or redis.existingSecret" (or $v.redis.url $v.redis.existingSecret)))
  "REGISTRY" (and (not $v.registry.existingSecret) $v.registry.url) }}
{{- range $name, $value := $plain }}
{{- if $value }}
- { name: HEADRACE_{{ $name }}, value: {{ $value | toString | quote }} }
{{- end }}
{{- end }}
{{- $sasl := $v.kafka.sasl.existingSecret }}
{{- range $name, $from := dict "KAFKA_USERNAME" (list $sasl "username") "KAFKA_PASSWORD" (list $sasl "password") "REDIS" (list $v.redis.existingSecret "url") "REDIS_SENTINEL_PASSWORD" (list $v.redis.sentinelSecret "password") "REGISTRY" (list $v.registry.existingSecret "url") }}
{{- if first $from }}
- { name: HEADRACE_{{ $name }}, valueFrom: { secretKeyRef: { name: {{ first $from | quote }}, key: {{ last $from }} } } }
{{- end }}
{{- end }}
{{- with $v.redis.sentinelSecret }}
- { name: HEADRACE_REDIS_SENTINEL_USERNAME, valueFrom: { secretKeyRef: { name: {{ quote . }}, key: username, optional: true } } }
{{- end }}
{{- range $name, $value := $v.params }}
- { name: {{ include "headrace.paramVariable" $name }}, value: {{ kindIs "string" $value | ternary $value (toJson $value) | replace "$" "$$" | quote }} }
{{- end }}
{{- range $name, $from := $v.secretParams }}
- { name: {{ include "headrace.paramVariable" $name }}, valueFrom: { secretKeyRef: { name: {{ quote $from.name }}, key: {{ quote $from.key }} } } }
{{- end }}
{{- with $v.env }}
{{ toYaml . }}
{{- end }}
{{- end }}

{{/* A pod under the restricted security profile. It ends inside its container, so that the caller can add to that. */}}
{{- define "headrace.pod" -}}
{{- $v := .root.Values }}
{{- $secrets := include "headrace.secrets" $v | fromYaml -}}
automountServiceAccountToken: false
enableServiceLinks: false
securityContext: { runAsNonRoot: true, runAsUser: 1000, runAsGroup: 1000, {{ if .savepoints }}fsGroup: 1000, {{ end }}seccompProfile: { type: RuntimeDefault } }
{{- range $field, $value := dict "serviceAccountName" $v.serviceAccountName "nodeSelector" $v.nodeSelector "tolerations" $v.tolerations "imagePullSecrets" $v.image.pullSecrets }}
{{- if $value }}
{{ $field }}: {{ toJson $value }}
{{- end }}
{{- end }}
{{- if or $secrets .savepoints }}
volumes:
  {{- if .savepoints }}
  - { name: savepoints, persistentVolumeClaim: { claimName: {{ required "Set savepoints.existingClaim" $v.savepoints.existingClaim | quote }} } }
  {{- end }}
  {{- range $name, $secret := $secrets }}
  - { name: {{ $name }}, secret: { secretName: {{ $secret | quote }} } }
  {{- end }}
{{- end }}
containers:
  - name: headrace
    image: {{ printf "%s:%s" $v.image.repository (include "headrace.text" $v.image.tag) | quote }}
    imagePullPolicy: {{ $v.image.pullPolicy | default (empty (include "headrace.movingTag" .root) | ternary "IfNotPresent" "Always") }}
    args: {{ toJson .args }}
    resources: {{ toJson (.resources | default $v.resources) }}
    securityContext: { allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: { drop: [ALL] } }
    terminationMessagePolicy: FallbackToLogsOnError
    env:
      {{- include "headrace.env" .root | trim | nindent 6 }}
    {{- if or $secrets .savepoints }}
    volumeMounts:
      {{- if .savepoints }}
      - { name: savepoints, mountPath: /savepoints }
      {{- end }}
      {{- range $name, $_ := $secrets }}
      - { name: {{ $name }}, mountPath: /secrets/{{ $name }}, readOnly: true }
      {{- end }}
    {{- end }}
{{- end }}
