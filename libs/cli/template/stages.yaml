job:
  name: "page-views"
  path: job.ts
stages:
  views:
    replicas: 1
    source: true
  count:
    replicas: 1
    partitions: 4
