# Each replica stores all of the history. It keeps the plant's history.maxSize, or what its volume has room for.
historian:
  replicas: 1
  ports: { http: 8080 }
  persistence: { size: 8Gi }
  settings: { historyFile: /data/history.sqlite }
