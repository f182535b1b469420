# "replicas" is 1 unless set, and 2 for a centre.
control-plane:
  ports: { http: 8080 }
  expose: [http]
  allowFrom: anywhere
