# `headrace plan JOB --helm` writes job and stages.
job:
  # The job's name.
  name: ""
  # The job file within the image.
  path: ""
  # The prefix of its topics, groups and keys. The default is its name.
  app: ""
  # Other topics for inputs and outputs, by name.
  topics: {}
# By name: replicas, partitions, resources, and maxReplicas for KEDA. A stage's partitions are its tasks.
# A source without partitions gets at least a task for each replica that it may have, as far as its topic allows.
# The plan also marks a stage as a source, or as single if it can have only one task.
stages: {}

image:
  # The image that the project's Dockerfile builds.
  repository: ""
  # With latest, every upgrade replaces the pods.
  tag: latest
  # Empty is Always for latest, and IfNotPresent for any other tag.
  pullPolicy: ""
  # The pods' imagePullSecrets.
  pullSecrets: []

kafka:
  # Each as HOST:PORT.
  brokers: []
  # Of new topics. 0 follows the broker's default.
  replicationFactor: 0
  # Settings of new topics, as for --topic-config.
  topicConfig: {}
  tls:
    # Connect with TLS.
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
    # For oauthbearer, where to get tokens.
    tokenUrl: ""
    # The scope to ask for there.
    tokenScope: ""
    # SASL extensions to send with a token, by name.
    extensions: {}

redis:
  # redis://, rediss://, redis+sentinel:// or redis+cluster://.
  url: ""
  # A Secret with url, for one that holds a password.
  existingSecret: ""
  # A Secret with password and perhaps username, for sentinels that have their own.
  sentinelSecret: ""
  # A Secret with ca.crt.
  caSecret: ""

registry:
  # The Schema Registry, if the job uses one.
  url: ""
  # A Secret with url, for one that holds a password.
  existingSecret: ""
  # A Secret with ca.crt.
  caSecret: ""

# For stages that have none of their own.
resources:
  # A busy worker uses one core.
  requests: { cpu: 250m, memory: 512Mi }
  # Raise this with HEADRACE_CACHE_MB.
  limits: { memory: 1Gi }
# The job's parameters.
params: {}
# Those that come from Secrets, as in database: { name: db, key: url }.
secretParams: {}
# Further variables, such as HEADRACE_CACHE_MB.
env: []
# Of every pod. MSK IAM takes its credentials from it.
serviceAccountName: ""
# Of every pod.
podAnnotations: {}
# Of every pod.
nodeSelector: {}
# Of every pod.
tolerations: []

hook:
  # Before an install, upgrade or rollback, run headrace apply, which deploys a change and sets the partition counts.
  enabled: true
  # How long that may take.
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

# Has the Prometheus operator scrape the workers. The labels are those by which it selects.
podMonitor: { enabled: false, labels: {} }
# The alerts, for the same operator.
prometheusRule: { enabled: false, labels: {} }
# The dashboard, in a ConfigMap that Grafana's sidecar finds by these labels.
dashboard: { enabled: false, labels: { grafana_dashboard: "1" } }
networkPolicy:
  # Make a NetworkPolicy for the pods.
  enabled: false
  # Who may scrape. Empty allows anyone to reach the metrics port, and nothing else.
  from: []
  # Rules for Kafka, Redis and the registry. Empty leaves egress open.
  egress: []
keda:
  # Have KEDA scale each stage by its backlog.
  enabled: false
  # The Prometheus that has the workers' metrics.
  prometheusAddress: ""
  # The backlog that one replica of a source should have at most.
  records: 100000
  # The same for other stages, whose backlog is counted in frames.
  frames: 200
  # The most replicas of a source stage that has no maxReplicas or partitions. Other stages go up to their partitions.
  # 0 leaves sources unscaled, and so does replicas: 0 for one source.
  sourceReplicas: 4
