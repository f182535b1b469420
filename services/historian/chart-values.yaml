# Each replica stores all of the history. The volume must exceed the plant's history.maxSize.
historian:
  replicas: 1
  ports: { http: 8080 }
  persistence: { size: 8Gi }
  settings: { historyFile: /data/history.sqlite, historyReserveBytes: "268435456" }
