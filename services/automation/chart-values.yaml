# One runs the scripts; a second stands by.
automation:
  replicas: 1
  ports: { http: 8080 }
  resources:
    requests: { cpu: 100m, memory: 256Mi }
    limits: { memory: 1Gi }
