facade:
  replicas: 1
  ports: { http: 8080, opcua: 4840 }
  expose: [opcua]
  allowFrom: anywhere
  resources:
    requests: { cpu: 250m, memory: 384Mi }
    limits: { memory: 2Gi }
