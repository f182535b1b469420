# docs/kubernetes.md explains these. The defaults suit one node; k8s/ has examples.

# The plant file, as text (--set-file plant=plant.yaml) or as a map. Empty: publish with "tagbridge apply".
plant: ""
# For a plant too large for the above: ConfigMaps that hold its gzip, under the keys part-000, part-001, …
plantConfigMaps: []

# Makes the release a centre for many sites: docs/kubernetes-central.md. "plant" then holds its shared definitions.
central:
  enabled: false
  # What sites dial, as HOST:PORT. Tokens hold it. Default, for a ClusterIP: the Service's name.
  address: ""
  port: 7422
  # The Service RELEASE-sites, with the keys of defaults.service. Its port's name is "site".
  service: { type: ClusterIP, annotations: {}, nodePorts: {} }
  # Who may reach that port: "anywhere", or a list of NetworkPolicy peers.
  allowFrom: anywhere
  # Starts with no generation, so that "tagbridge restore" can fill it.
  awaitRestore: false

# Joins this plant to a centre.
site:
  # A Secret whose key "token" holds what "tagbridge sites add" gave. It is used once.
  tokenSecret: ""
  # watch | deploy | write: what the centre may do here, at the join.
  allow: deploy
  # HOST:PORT to dial, in place of the token's.
  address: ""
  # The way to the centre, as NetworkPolicy egress rules. They are added where the control plane's allowTo is a list.
  allowTo:
    - ports: [{ port: 7422 }]

image:
  # A private registry. It is put before this image and NATS's.
  registry: ""
  repository: tagbridge
  # Default: the chart's appVersion.
  tag: ""
  pullPolicy: IfNotPresent
  # Names of Secrets.
  pullSecrets: []

# What every object's name starts with. Default: the release's name.
fullnameOverride: ""
clusterDomain: cluster.local
# What every pod listens on. "::" in an IPv6 cluster.
bindAddress: 0.0.0.0

# Whether a volume outlives its workload: NATS's an uninstall, and a service's also a plant that stops using it.
keepVolumes: true

secrets:
  # Holds admin-api-key, internal-token, nats-route and nats-ROLE for each role. Default: generated once.
  existingSecret: ""

tls:
  # generated | existing | certManager
  source: generated
  # generated: how long the authority and its certificates last.
  days: 3650
  # existing: holds tls.crt, tls.key and ca.crt.
  existingSecret: ""
  # certManager: an issuer that fills in ca.crt, such as { kind: ClusterIssuer, name: plant-ca }.
  issuerRef: {}

nats:
  # 1 or 3, and the copies kept of all state. It cannot change after the install. Default: 1, and 3 for a centre.
  # replicas: 1
  # Servers that run elsewhere, with commas between them. Needs secrets.existingSecret.
  externalUrl: ""
  # Needs a shell, which reloads renewed certificates.
  image: { repository: nats, tag: 2.14.0-alpine }
  persistence: { size: 8Gi, storageClass: "" }
  resources:
    requests: { cpu: 100m, memory: 128Mi }
    limits: { memory: 1Gi }

# What the services and the drivers share. Each can override any of it. NATS takes the keys that place a pod.
defaults:
  # Keys of docs/settings.md.
  settings: {}
  # More variables, as in a pod.
  env: []
  # Secrets to mount. Each key is the file /secrets/NAME/KEY.
  mountSecrets: []
  resources:
    requests: { cpu: 100m, memory: 192Mi }
    limits: { memory: 1Gi }
  nodeSelector: {}
  tolerations: []
  priorityClassName: ""
  # preferred | required: whether replicas may share a node when there is no other.
  antiAffinity: preferred
  podAnnotations: {}
  podLabels: {}
  podSecurityContext:
    runAsNonRoot: true
    runAsUser: 65532
    runAsGroup: 65532
    fsGroup: 65532
    fsGroupChangePolicy: OnRootMismatch
    seccompProfile: { type: RuntimeDefault }
  # Names and addresses by which clients outside the cluster reach it. They go into its certificates.
  hostnames: []
  service:
    type: ClusterIP
    annotations: {}
    # By port name, for the types NodePort and LoadBalancer.
    nodePorts: {}
  # Who may reach the Service from outside the release: "anywhere", or a list of NetworkPolicy peers.
  allowFrom: []
  # What it may dial besides the release and DNS: "anywhere", or a list of NetworkPolicy egress rules.
  allowTo: anywhere

# One workload each, which runs "tagbridge serve NAME". An entry with "like: OTHER" is a second one of OTHER's kind.
# The port NAME is the setting NAMEPort, and "expose" lists those that get a Service. "persistence: { size: 20Gi }"
# gives each pod a volume at /data. All but the control plane and the facades run only while the plant uses them.
# "npm run generate" copies each entry from its service's chart-values.yaml.
services:
  # One evaluates; a second stands by.
  alarms:
    replicas: 1
    ports: { http: 8080 }
  # One runs the scripts; a second stands by.
  automation:
    replicas: 1
    ports: { http: 8080 }
    resources:
      requests: { cpu: 100m, memory: 256Mi }
      limits: { memory: 1Gi }
  # "replicas" is 1 unless set, and 2 for a centre.
  control-plane:
    ports: { http: 8080 }
    expose: [http]
    allowFrom: anywhere
  facade:
    replicas: 1
    ports: { http: 8080, opcua: 4840 }
    expose: [opcua]
    allowFrom: anywhere
    # What waits for slow clients may take 512 MiB of the limit: settings: { opcuaMaxQueueMib: … } changes that.
    resources:
      requests: { cpu: 250m, memory: 384Mi }
      limits: { memory: 2Gi }
  # Each replica stores all of the history. It keeps the plant's history.maxSize, or what its volume has room for.
  historian:
    replicas: 1
    ports: { http: 8080 }
    persistence: { size: 8Gi }
    settings: { historyFile: /data/history.sqlite }
  # One sends to every sink; a second stands by.
  sinks:
    replicas: 1
    ports: { http: 8080 }
    resources:
      requests: { cpu: 100m, memory: 256Mi }
      limits: { memory: 1Gi }

# The pattern of every device group's Deployment and Service, which the control plane makes.
drivers:
  ports: { http: 8080, grpc: 50051 }
  expose: [grpc]
  # What a plant may ask for under a group's "kubernetes" key. A name may end in "*".
  allow:
    maxReplicas: 10
    maxResources: { cpu: 2, memory: 2Gi }
    nodeSelectorKeys: []
    tolerationKeys: []
    hostNetwork: false
    networks: []
    serialDevices: {}
    secrets: []
    secretReferences: []

# Turn them off on a single node, which they would keep from draining.
disruptionBudgets:
  enabled: true

networkPolicy:
  enabled: true
  # Who may reach the health and metrics port of every pod.
  monitoringFrom:
    - namespaceSelector: {}
  # The nodes' addresses, which drivers on the host network dial from.
  nodeCidrs: []

# To the management API.
ingress:
  enabled: false
  host: ""
  className: ""
  annotations: {}
  tlsSecret: ""

# A ConfigMap for Traefik's file provider, which routes to the control plane that leads.
traefik:
  enabled: false
  host: ""
  entryPoints: [websecure]
  # Where Traefik has the release's ca.crt.
  caFile: /etc/traefik/tagbridge/ca.crt

# podMonitor, prometheusRule and dashboard, each { enabled: true }: see docs/monitoring.md.
monitoring: {}
