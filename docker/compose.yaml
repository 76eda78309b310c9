# top-n on its sample, with Prometheus on 127.0.0.1:9090 and Grafana on 127.0.0.1:3000.
name: headrace

x-job: &job
  build: { context: .., dockerfile: docker/Dockerfile }
  read_only: true
  restart: on-failure
  environment:
    HEADRACE_KAFKA: kafka:9092
    HEADRACE_REDIS: redis://redis
    HEADRACE_HTTP: 0.0.0.0:9464
  depends_on:
    topic: { condition: service_completed_successfully }
    redis: { condition: service_started }

services:
  kafka:
    image: apache/kafka:4.1.0
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: PLAINTEXT://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: PLAINTEXT://kafka:9092
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
  topic:
    image: apache/kafka:4.1.0
    command: /opt/kafka/bin/kafka-topics.sh --bootstrap-server kafka:9092 --create --if-not-exists --topic readings --partitions 1
    depends_on: [kafka]
  redis:
    image: redis:7
  sample:
    <<: *job
    command: send services/top-n --input readings=services/top-n/sample/readings.csv
  readings:
    <<: *job
    command: run services/top-n --stage readings
  count:
    <<: *job
    command: run services/top-n --stage count
  rank:
    <<: *job
    command: run services/top-n --stage rank
  prometheus:
    image: prom/prometheus:v3.5.0
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./prometheus.yaml:/etc/prometheus/prometheus.yml:ro
      - ../helm/headrace/files/alerts.yaml:/etc/prometheus/alerts.yaml:ro
  grafana:
    image: grafana/grafana:12.1.0
    ports: ["127.0.0.1:3000:3000"]
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
    volumes:
      - ./grafana-datasource.yaml:/etc/grafana/provisioning/datasources/headrace.yaml:ro
      - ./grafana-dashboards.yaml:/etc/grafana/provisioning/dashboards/headrace.yaml:ro
      - ../helm/headrace/files/dashboard.json:/dashboards/headrace.json:ro
