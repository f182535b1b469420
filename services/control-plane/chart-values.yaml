control-plane:
  replicas: 1
  ports: { http: 8080 }
  expose: [http]
  allowFrom: anywhere
