facade:
  replicas: 1
  ports: { http: 8080, opcua: 4840 }
  expose: [opcua]
  allowFrom: anywhere
  # What waits for slow clients may take 512 MiB of the limit: settings: { opcuaMaxQueueMib: … } changes that.
  resources:
    requests: { cpu: 250m, memory: 384Mi }
    limits: { memory: 2Gi }
