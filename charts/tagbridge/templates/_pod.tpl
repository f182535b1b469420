{{/* Each of these takes (list $ COMPONENT), with a component as "tagbridge.components" gives it. */}}

{{- define "tagbridge.podMetadata" -}}
{{- $c := last . -}}
labels: {{- merge (include "tagbridge.componentLabels" (list (first .) $c.name) | fromYaml) $c.podLabels | toYaml | nindent 2 }}
annotations: {{- toYaml $c.podAnnotations | nindent 2 }}
{{- end -}}

{{- define "tagbridge.podPlacement" -}}
{{- $root := first . -}}
{{- $c := last . -}}
{{- /* Service links are variables such as TAGBRIDGE_NATS_PORT, which could pass for settings. */ -}}
enableServiceLinks: false
securityContext: {{- toYaml $c.podSecurityContext | nindent 2 }}
{{- with $root.Values.image.pullSecrets }}
imagePullSecrets:
  {{- range . }}
  - name: {{ quote . }}
  {{- end }}
{{- end }}
{{- range $key := list "nodeSelector" "tolerations" "priorityClassName" }}
{{- with get $c $key }}
{{ $key }}: {{ toJson . }}
{{- end }}
{{- end }}
{{- $labels := include "tagbridge.componentLabels" (list $root $c.name) | fromYaml }}
{{- $apart := dict "topologyKey" "kubernetes.io/hostname" "labelSelector" (dict "matchLabels" $labels) }}
affinity:
  podAntiAffinity:
    {{- if eq $c.antiAffinity "required" }}
    requiredDuringSchedulingIgnoredDuringExecution: [{{ toJson $apart }}]
    {{- else }}
    preferredDuringSchedulingIgnoredDuringExecution: [{ weight: 100, podAffinityTerm: {{ toJson $apart }} }]
    {{- end }}
{{- end -}}

{{- define "tagbridge.strategy" -}}
{{- /* With a node for each replica and none to spare, a surplus pod would wait for ever. */ -}}
{{- $spare := ne (last .).antiAffinity "required" -}}
type: RollingUpdate
rollingUpdate: { maxSurge: {{ ternary 1 0 $spare }}, maxUnavailable: {{ ternary 0 1 $spare }} }
{{- end -}}

{{- define "tagbridge.containerSecurity" -}}
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: { drop: [ALL] }
{{- end -}}

{{- define "tagbridge.podTemplate" -}}
{{- $root := first . -}}
{{- $c := last . -}}
{{- $manages := eq $c.name "control-plane" -}}
{{- $operates := and $manages (empty (include "tagbridge.central" $root | fromJson)) -}}
{{- $plant := and $manages (or $root.Values.plant $root.Values.plantConfigMaps) -}}
{{- $fullname := include "tagbridge.fullname" $root -}}
metadata: {{- include "tagbridge.podMetadata" . | nindent 2 }}
spec:
  {{- include "tagbridge.podPlacement" . | nindent 2 }}
  serviceAccountName: {{ $fullname }}-{{ ternary "control-plane" "pods" $operates }}
  automountServiceAccountToken: {{ $operates }}
  terminationGracePeriodSeconds: 15
  containers:
    - name: {{ $c.serve }}
      image: {{ include "tagbridge.image" (list $root $root.Values.image) }}
      imagePullPolicy: {{ $root.Values.image.pullPolicy }}
      args: [serve, {{ $c.serve }}]
      env: {{- include "tagbridge.env" . | nindent 8 }}
      ports:
        {{- range $name, $port := $c.ports }}
        - { name: {{ $name }}, containerPort: {{ $port }} }
        {{- end }}
      {{- /* Building a large plant holds the event loop for seconds, so only a long silence counts as dead. */}}
      startupProbe:
        httpGet: { path: /health/live, port: http, scheme: HTTPS }
        periodSeconds: 2
        timeoutSeconds: 5
        failureThreshold: 90
      livenessProbe:
        httpGet: { path: /health/live, port: http, scheme: HTTPS }
        {{- if eq $c.serve "driver" }}
        {{- /* A frozen driver keeps its connections, and some PLCs allow no second one. */}}
        periodSeconds: 2
        timeoutSeconds: 3
        failureThreshold: 4
        terminationGracePeriodSeconds: 2
        {{- else }}
        periodSeconds: 10
        timeoutSeconds: 10
        failureThreshold: 6
        {{- end }}
      readinessProbe:
        httpGet: { path: /health/ready, port: http, scheme: HTTPS }
        periodSeconds: 2
        timeoutSeconds: 5
        failureThreshold: 3
      resources: {{- toYaml $c.resources | nindent 8 }}
      {{- include "tagbridge.containerSecurity" . | nindent 6 }}
      volumeMounts:
        - { name: tmp, mountPath: /tmp }
        - { name: tls, mountPath: /etc/tagbridge/tls, readOnly: true }
        {{- if $c.persistence }}
        - { name: data, mountPath: /data }
        {{- end }}
        {{- if $operates }}
        - { name: kubernetes, mountPath: /etc/tagbridge/kubernetes, readOnly: true }
        {{- end }}
        {{- if $plant }}
        - { name: plant, mountPath: /etc/tagbridge/plant, readOnly: true }
        {{- end }}
        {{- range $index, $name := $c.mountSecrets }}
        - { name: mounted-{{ $index }}, mountPath: /secrets/{{ $name }}, readOnly: true }
        {{- end }}
  volumes:
    - { name: tmp, emptyDir: { sizeLimit: 512Mi } }
    - { name: tls, secret: { secretName: {{ include "tagbridge.tlsSecretName" (list $root $c.name) }}, defaultMode: 288 } }
    {{- if $operates }}
    - { name: kubernetes, configMap: { name: {{ $fullname }}-drivers } }
    {{- end }}
    {{- if $plant }}
    - name: plant
      projected:
        sources:
          {{- range $root.Values.plantConfigMaps | default (list (printf "%s-plant" $fullname)) }}
          - configMap: { name: {{ quote . }} }
          {{- end }}
    {{- end }}
    {{- range $index, $name := $c.mountSecrets }}
    - { name: mounted-{{ $index }}, secret: { secretName: {{ quote $name }}, defaultMode: 288 } }
    {{- end }}
{{- end -}}

{{- define "tagbridge.workload" -}}
{{- $root := first . -}}
{{- $c := last . -}}
kind: {{ ternary "StatefulSet" "Deployment" $c.stateful }}
metadata: {{- include "tagbridge.metadata" (list $root $c.name) | nindent 2 }}
spec:
  replicas: {{ $c.replicas }}
  {{- if $c.stateful }}
  serviceName: {{ include "tagbridge.fullname" $root }}-{{ $c.name }}-pods
  podManagementPolicy: Parallel
  {{- else }}
  strategy: {{- include "tagbridge.strategy" . | nindent 4 }}
  {{- end }}
  selector:
    matchLabels: {{- include "tagbridge.componentLabels" (list $root $c.name) | nindent 6 }}
  template: {{- include "tagbridge.podTemplate" . | nindent 4 }}
  {{- with $c.persistence }}
  {{- include "tagbridge.volumeClaims" (list $root .) | nindent 2 }}
  {{- end }}
{{- end -}}

{{- define "tagbridge.serviceSpec" -}}
{{- $c := last . -}}
type: {{ $c.service.type }}
{{- /* A session lives in one pod, so a client must come back to it. */}}
sessionAffinity: ClientIP
{{- with omit $c.service "type" "annotations" "nodePorts" }}
{{ toYaml . }}
{{- end }}
ports:
  {{- range $c.expose }}
  - name: {{ . }}
    port: {{ get $c.ports . | required (printf "%s exposes the port %q, which it does not have" $c.name .) }}
    targetPort: {{ . }}
    {{- with get $c.service.nodePorts . }}
    nodePort: {{ . }}
    {{- end }}
  {{- end }}
{{- end -}}

{{/* Takes (list $ PERSISTENCE). */}}
{{- define "tagbridge.volumeClaims" -}}
persistentVolumeClaimRetentionPolicy:
  whenDeleted: {{ ternary "Retain" "Delete" (first .).Values.keepVolumes }}
  whenScaled: Retain
{{- with last . }}
volumeClaimTemplates:
  - metadata: { name: data }
    spec:
      accessModes: [ReadWriteOnce]
      resources: { requests: { storage: {{ quote .size }} } }
      {{- with .storageClass }}
      storageClassName: {{ quote . }}
      {{- end }}
{{- end }}
{{- end -}}
