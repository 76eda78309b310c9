# `headrace plan JOB --helm` writes job and stages.
job:
  name: ""
  # The job file within the image.
  path: ""
  # The prefix of its topics, groups and keys. The default is its name.
  app: ""
  # Other topics for inputs and outputs, by name.
  topics: {}
# By name: replicas, partitions, resources, and maxReplicas for KEDA. A stage's partitions are its tasks.
# A source without partitions gets at least a task for each replica that it may have, as far as its topic allows.
stages: {}

image:
  repository: ""
  # With latest, every upgrade replaces the pods.
  tag: latest
  # Empty is Always for latest, and IfNotPresent for any other tag.
  pullPolicy: ""
  pullSecrets: []

kafka:
  brokers: []
  # 0 follows the broker's default.
  replicationFactor: 0
  # Settings of new topics, as for --topic-config.
  topicConfig: {}
  tls:
    enabled: false
    # A Secret with ca.crt.
    caSecret: ""
    # A Secret with tls.crt and tls.key, for mutual TLS.
    clientSecret: ""
  sasl:
    # plain, scram-sha-256, scram-sha-512, oauthbearer or aws-msk-iam.
    mechanism: ""
    # A Secret with username and password, which for oauthbearer are the client's id and secret.
    existingSecret: ""
    tokenUrl: ""
    tokenScope: ""
    extensions: {}

redis:
  url: ""
  # A Secret with url, for one that holds a password.
  existingSecret: ""
  # A Secret with password and perhaps username, for sentinels that have their own.
  sentinelSecret: ""
  caSecret: ""

registry:
  url: ""
  existingSecret: ""
  caSecret: ""

# For stages that have none of their own.
resources:
  requests: { cpu: 250m, memory: 512Mi }
  limits: { memory: 1Gi }
# The job's parameters, and those that come from Secrets, as in database: { name: db, key: url }.
params: {}
secretParams: {}
# Further variables, such as HEADRACE_CACHE_MB.
env: []
serviceAccountName: ""
podAnnotations: {}
nodeSelector: {}
tolerations: []

# Before an install, upgrade or rollback: runs headrace apply, which deploys a change and sets the partition counts.
hook:
  enabled: true
  timeoutSeconds: 1800
  # These go over podAnnotations, such as to keep out a sidecar that would never end.
  podAnnotations: {}

# For one upgrade, so give them with --set and keep them out of a values file.
change:
  # The stages that may lose state, as for --drop.
  drop: []
  # Leave no record in flight, as for --cut.
  cut: false

savepoints:
  # A PersistentVolumeClaim to keep them on.
  existingClaim: ""
  # When to take one, as for cron. Empty takes none.
  schedule: ""
  # How many stay. 0 keeps all.
  keep: 7
  # A file on the volume to start from, if the app does not exist yet.
  from: ""
  # With from, by source: where to go on, such as "0:1200,1:1350".
  offsets: {}

podMonitor: { enabled: false, labels: {} }
prometheusRule: { enabled: false, labels: {} }
dashboard: { enabled: false, labels: { grafana_dashboard: "1" } }
networkPolicy:
  enabled: false
  # Who may scrape. Empty allows anyone to reach the metrics port, and nothing else.
  from: []
  # Rules for Kafka, Redis and the registry. Empty leaves egress open.
  egress: []
keda:
  enabled: false
  prometheusAddress: ""
  # The backlog that one replica should have at most, in records for a source and in frames for other stages.
  records: 100000
  frames: 200
  # The most replicas of a source stage that has no maxReplicas or partitions. Other stages go up to their partitions.
  # 0 leaves sources unscaled, and so does replicas: 0 for one source.
  sourceReplicas: 4
