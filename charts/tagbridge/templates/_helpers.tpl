{{- define "tagbridge.fullname" -}}
{{- $name := .Values.fullnameOverride | default .Release.Name -}}
{{- if not (regexMatch "^[a-z]([a-z0-9-]{0,28}[a-z0-9])?$" $name) -}}
{{- fail (printf "%q cannot start a Service's name: set fullnameOverride to at most 30 of a-z, 0-9 and \"-\", starting with a letter" $name) -}}
{{- end -}}
{{- $name -}}
{{- end -}}

{{/* On every pod of the release, the drivers included. */}}
{{- define "tagbridge.selectorLabels" -}}
app.kubernetes.io/name: tagbridge
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end -}}

{{- define "tagbridge.labels" -}}
{{ include "tagbridge.selectorLabels" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
{{- end -}}

{{/* Takes (list $ COMPONENT). */}}
{{- define "tagbridge.componentLabels" -}}
{{ include "tagbridge.selectorLabels" (first .) }}
app.kubernetes.io/component: {{ last . }}
{{- end -}}

{{/* Takes (list $ SUFFIX). */}}
{{- define "tagbridge.metadata" -}}
{{- $root := first . -}}
name: {{ include "tagbridge.fullname" $root }}-{{ last . }}
namespace: {{ $root.Release.Namespace | quote }}
labels: {{- include "tagbridge.labels" $root | nindent 2 }}
{{- end -}}

{{- define "tagbridge.domain" -}}
{{ .Release.Namespace }}.svc.{{ .Values.clusterDomain }}
{{- end -}}

{{/* Takes (list $ IMAGE). */}}
{{- define "tagbridge.image" -}}
{{- $root := first . -}}
{{- $path := list (trimSuffix "/" $root.Values.image.registry) (last .).repository | compact | join "/" -}}
{{- printf "%s:%s" $path ((last .).tag | default $root.Chart.AppVersion) | quote -}}
{{- end -}}

{{/*
JSON of the services and the driver pattern by name, each laid over its defaults. `serve` is the service that it runs,
which is also its NATS role. `stateful` says that its pods have lasting names, and `optional` that the control plane
makes its workload, while the plant uses it. A centre has no drivers and no optional services.
*/}}
{{- define "tagbridge.components" -}}
{{- $all := dict -}}
{{- $central := include "tagbridge.central" . | fromJson -}}
{{- range $name, $own := .Values.services -}}
  {{- $serve := $own.like | default $name -}}
  {{- if not (hasKey $.Values.services $serve) -}}
    {{- fail (printf "services.%s.like: there is no service %q" $name $serve) -}}
  {{- end -}}
  {{- $kind := omit (get $.Values.services $serve) "enabled" "hostnames" "service" -}}
  {{- $takesSites := and (not (empty $central)) (eq $name "control-plane") -}}
  {{- $merged := mergeOverwrite (dict "enabled" true "replicas" (ternary 2 1 $takesSites) "ports" (dict "http" 8080) "expose" list) (deepCopy $.Values.defaults) (deepCopy $kind) (deepCopy $own) -}}
  {{- $stateful := or (not (empty $merged.persistence)) (and $.Values.traefik.enabled (eq $name "control-plane")) -}}
  {{- $optional := not (has $serve (list "control-plane" "facade")) -}}
  {{- if and (eq $serve "facade") (eq $merged.service.type "NodePort") -}}
    {{- /* Clients dial the port that the facade's endpoints name, which is the one that it listens on. */ -}}
    {{- $port := required (printf "a NodePort facade must know its port: set services.%s.service.nodePorts.opcua" $name) $merged.service.nodePorts.opcua -}}
    {{- $_ := set $merged.ports "opcua" $port -}}
  {{- end -}}
  {{- if and (eq $serve "control-plane") (not (and (eq $name $serve) $merged.enabled)) -}}
    {{- fail (printf "services.%s: a release has one control plane, which can have several replicas" $name) -}}
  {{- end -}}
  {{- if $takesSites -}}
    {{- if eq (int $central.port) (int $merged.ports.http) -}}
      {{- fail "central.port must differ from services.control-plane.ports.http" -}}
    {{- end -}}
    {{- $_ := set $merged.ports "site" $central.port -}}
  {{- end -}}
  {{- if and $merged.enabled (not (and $central $optional)) -}}
    {{- $_ := set $all $name (mergeOverwrite $merged (dict "name" $name "serve" $serve "stateful" $stateful "optional" $optional)) -}}
  {{- end -}}
{{- end -}}
{{- if not $central -}}
  {{- $_ := set $all "driver" (mergeOverwrite (deepCopy .Values.defaults) (deepCopy .Values.drivers) (dict "name" "driver" "serve" "driver")) -}}
{{- end -}}
{{- toJson $all -}}
{{- end -}}

{{/* JSON of the NATS servers' own DNS names. */}}
{{- define "tagbridge.natsHosts" -}}
{{- $name := printf "%s-nats" (include "tagbridge.fullname" .) -}}
{{- $hosts := list -}}
{{- range until (int (include "tagbridge.natsReplicas" .)) -}}
  {{- $hosts = append $hosts (printf "%s-%d.%s.%s" $name . $name (include "tagbridge.domain" $)) -}}
{{- end -}}
{{- toJson $hosts -}}
{{- end -}}

{{/* Takes (list $ VARIABLE KEY). */}}
{{- define "tagbridge.secretVariable" -}}
- name: {{ index . 1 }}
  valueFrom:
    secretKeyRef:
      name: {{ include "tagbridge.secretName" (first .) }}
      key: {{ last . }}
{{- end -}}

{{- define "tagbridge.secretName" -}}
{{ .Values.secrets.existingSecret | default (printf "%s-credentials" (include "tagbridge.fullname" .)) }}
{{- end -}}

{{/* Takes (list $ COMPONENT). */}}
{{- define "tagbridge.tlsSecretName" -}}
{{- $root := first . -}}
{{- if eq $root.Values.tls.source "existing" -}}
{{ required "tls.source is existing: name the Secret in tls.existingSecret" $root.Values.tls.existingSecret }}
{{- else -}}
{{ include "tagbridge.fullname" $root }}-{{ last . }}-tls
{{- end -}}
{{- end -}}
