# helm install page-views node_modules/headrace/helm/headrace -f values.yaml
# When the job's stages change, `headrace plan job.ts --helm` prints job and stages anew.
job: { name: page-views, path: job.ts }
stages:
  views: { replicas: 1, source: true }
  count: { replicas: 1, partitions: 4 }
image: { repository: page-views }
kafka: { brokers: ["kafka:9092"] }
redis: { url: "redis://redis:6379" }
