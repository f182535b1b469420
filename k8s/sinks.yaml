# Sends every change to Kafka. The login's password and the brokers' authority are in a Secret of your own:
#   kubectl create secret generic kafka-login --from-file=ca.crt --from-file=password
#   helm install riverside charts/tagbridge -f k8s/sinks.yaml
services:
  sinks:
    # One sends, and the other stands by.
    replicas: 2
    mountSecrets: [kafka-login]
    # Every broker of the cluster, and nothing else.
    allowTo:
      - to: [{ ipBlock: { cidr: 203.0.113.0/24 } }]
        ports: [{ port: 9093 }]
plant: |
  plant: riverside
  groups:
    line1:
      protocol: modbus
      devices:
        press:
          host: 192.0.2.10
          tags:
            count: { address: "holding:0", type: uint32 }
  sinks:
    lake:
      type: kafka
      brokers: ["kafka-1.plant.example:9093", "kafka-2.plant.example:9093"]
      topic: plant-tags
      tls: true
      ca: { file: /secrets/kafka-login/ca.crt }
      user: gateway
      password: { file: /secrets/kafka-login/password }
