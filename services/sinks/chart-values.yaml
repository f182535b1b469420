# One sends to every sink; a second stands by.
sinks:
  replicas: 1
  ports: { http: 8080 }
  resources:
    requests: { cpu: 100m, memory: 256Mi }
    limits: { memory: 1Gi }
