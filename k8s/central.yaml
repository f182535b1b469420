# A centre for many sites on three nodes, of which any one may fail.
#   helm install centre charts/tagbridge -f k8s/central.yaml
central:
  enabled: true
  # Every token holds it, and every site goes on dialling it: choose a name that you can point elsewhere later.
  address: sites.company.example:7422
  service: { type: LoadBalancer, externalTrafficPolicy: Local }
  allowFrom:
    - ipBlock: { cidr: 198.51.100.0/24 }
nats:
  antiAffinity: required
services:
  control-plane:
    # The limit covers the nats-server that holds the sites' connections. Either pod may come to hold them all.
    resources:
      requests: { cpu: 250m, memory: 384Mi }
      limits: { memory: 2Gi }
  facade:
    replicas: 2
    hostnames: [opcua.company.example]
    service: { type: LoadBalancer }
ingress:
  enabled: true
  host: tagbridge.company.example
