# One evaluates; a second stands by.
alarms:
  replicas: 1
  ports: { http: 8080 }
