# headrace plan job.ts --helm > stages.yaml, whenever the job's stages change. This file overrides that one.
# helm install page-views node_modules/headrace/helm/headrace -f stages.yaml -f values.yaml
image: { repository: "page-views" }
kafka: { brokers: ["kafka:9092"] }
redis: { url: "redis://redis:6379" }
