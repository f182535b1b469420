{{- if not .Values.nats.externalUrl }}
{{- $name := printf "%s-nats" (include "tagbridge.fullname" .) }}
{{- $selector := include "tagbridge.componentLabels" (list . "nats") }}
{{- $config := include "tagbridge.natsConfig" . }}
{{- $c := mergeOverwrite (deepCopy .Values.defaults) (deepCopy .Values.nats) (dict "name" "nats" "replicas" (int (include "tagbridge.natsReplicas" .))) }}
{{- $_ := set $c.podAnnotations "tagbridge.io/config" (sha256sum $config) }}
{{- /* A Secret of the user's own may be older than these roles. NATS must start without their keys. */}}
{{- $laterRoles := list "sinks" }}
{{- $before := dig "metadata" "annotations" "tagbridge.io/nats-replicas" "" (lookup "v1" "ConfigMap" .Release.Namespace $name) }}
{{- if and $before (ne $before (toString $c.replicas)) }}
{{- fail (printf "nats.replicas is %s in this release, and its stored state cannot follow a change: take a backup, and restore it into a new release" $before) }}
{{- end }}
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "tagbridge.metadata" (list . "nats") | nindent 2 }}
  annotations: { tagbridge.io/nats-replicas: {{ quote $c.replicas }} }
data:
  nats.conf: | {{- $config | nindent 4 }}
---
apiVersion: v1
kind: Service
metadata: {{- include "tagbridge.metadata" (list . "nats") | nindent 2 }}
spec:
  clusterIP: None
  # The servers must find each other before any is ready.
  publishNotReadyAddresses: true
  selector: {{- $selector | nindent 4 }}
  ports: [{ name: client, port: 4222 }, { name: route, port: 6222 }]
---
apiVersion: apps/v1
kind: StatefulSet
metadata: {{- include "tagbridge.metadata" (list . "nats") | nindent 2 }}
spec:
  replicas: {{ $c.replicas }}
  serviceName: {{ $name }}
  podManagementPolicy: Parallel
  selector:
    matchLabels: {{- $selector | nindent 6 }}
  template:
    metadata: {{- include "tagbridge.podMetadata" (list . $c) | nindent 6 }}
    spec:
      {{- include "tagbridge.podPlacement" (list . $c) | nindent 6 }}
      serviceAccountName: {{ include "tagbridge.fullname" . }}-pods
      automountServiceAccountToken: false
      containers:
        - name: nats
          image: {{ include "tagbridge.image" (list . $c.image) }}
          imagePullPolicy: {{ .Values.image.pullPolicy }}
          # nats-server reads a renewed certificate only on SIGHUP. After `exec` it is process 1.
          command:
            - sh
            - -c
            - |
              {{- range $laterRoles }}
              {{- $variable := include "tagbridge.natsVariable" . }}
              [ -n "$RAW_{{ $variable }}" ] || {{ $variable }}=\"`cat /proc/sys/kernel/random/uuid`\" || exit
              {{- end }}
              seen=`cat /etc/nats/tls/*.crt | cksum`
              while sleep 10; do
                now=`cat /etc/nats/tls/*.crt | cksum`
                [ "$now" = "$seen" ] || { seen=$now; kill -HUP $$$$; }
              done &
              exec nats-server --config /etc/nats/config/nats.conf
          # nats-server parses a variable as configuration, so each that it reads is quoted.
          env:
            - { name: POD_NAME, valueFrom: { fieldRef: { fieldPath: metadata.name } } }
            - { name: POD_IP, valueFrom: { fieldRef: { fieldPath: status.podIP } } }
            - { name: SERVER_NAME, value: '"$(POD_NAME)"' }
            - { name: BIND, value: '"{{ .Values.bindAddress }}"' }
            {{- range append (keys (.Files.Get "files/nats-permissions.json" | fromJson).roles | sortAlpha) "route" }}
            {{- $variable := include "tagbridge.natsVariable" . }}
            {{- include "tagbridge.secretVariable" (list $ (printf "RAW_%s" $variable) (printf "nats-%s" .)) | nindent 12 }}
            {{- if has . $laterRoles }}
                  optional: true
            {{- end }}
            - { name: {{ $variable }}, value: '"$(RAW_{{ $variable }})"' }
            {{- end }}
            {{- range $index, $host := include "tagbridge.natsHosts" . | fromJsonArray }}
            - { name: ROUTE_{{ $index }}, value: '"nats://route:$(RAW_NATS_ROUTE)@{{ $host }}:6222"' }
            {{- end }}
          ports:
            - { name: client, containerPort: 4222 }
            - { name: route, containerPort: 6222 }
            - { name: monitor, containerPort: 8222 }
          # Plain /healthz waits until every stream is current, so an upgrade restarts the next server no sooner.
          startupProbe:
            httpGet: { path: /healthz, port: monitor }
            periodSeconds: 2
            timeoutSeconds: 5
            failureThreshold: 450
          readinessProbe:
            httpGet: { path: "/healthz?js-server-only=true", port: monitor }
            periodSeconds: 5
            timeoutSeconds: 5
          # Only a restart mends a server that has met a full disk. One of a cluster turns JetStream off; a lone one
          # leaves it on and stops the stream, which only plain /healthz tells.
          livenessProbe:
            httpGet: { path: "/healthz{{ if gt (int $c.replicas) 1 }}?js-enabled-only=true{{ end }}", port: monitor }
            periodSeconds: 10
            timeoutSeconds: 10
            failureThreshold: 6
          resources: {{- toYaml $c.resources | nindent 12 }}
          {{- include "tagbridge.containerSecurity" . | nindent 10 }}
          volumeMounts:
            - { name: data, mountPath: /data }
            - { name: config, mountPath: /etc/nats/config, readOnly: true }
            - { name: tls, mountPath: /etc/nats/tls, readOnly: true }
      volumes:
        - { name: config, configMap: { name: {{ $name }} } }
        - { name: tls, secret: { secretName: {{ include "tagbridge.tlsSecretName" (list . "nats") }}, defaultMode: 288 } }
  {{- include "tagbridge.volumeClaims" (list . $c.persistence) | nindent 2 }}
{{- end }}
