{{- $fullname := include "tagbridge.fullname" . }}
{{- $job := printf "%s/%s" .Release.Namespace $fullname }}
{{- $central := include "tagbridge.central" . | fromJson }}
{{- $monitoring := dict
  "podMonitor" (dict "enabled" false "labels" (dict) "interval" "15s")
  "prometheusRule" (dict "enabled" false "labels" (dict) "disabled" (list))
  "dashboard" (dict "enabled" false "labels" (dict "grafana_dashboard" "1"))
}}
{{- range $part, $given := .Values.monitoring }}
  {{- $known := get $monitoring $part }}
  {{- if not (and $known (kindIs "map" $given)) }}
    {{- fail (printf "monitoring.%s: use podMonitor, prometheusRule or dashboard, as a map such as { enabled: true }" $part) }}
  {{- end }}
  {{- range $key, $value := $given }}
    {{- if not (hasKey $known $key) }}
      {{- fail (printf "monitoring.%s.%s: unknown key; use %s" $part $key (keys $known | sortAlpha | join ", ")) }}
    {{- else if ne (kindOf $value) (kindOf (get $known $key)) }}
      {{- fail (printf "monitoring.%s.%s must be like its default, %s" $part $key (get $known $key | toJson)) }}
    {{- end }}
    {{- $_ := set $known $key $value }}
  {{- end }}
{{- end }}

{{- /* Takes (list $ SUFFIX LABELS). */}}
{{- define "tagbridge.monitoringMetadata" }}
{{- $metadata := include "tagbridge.metadata" (initial .) | fromYaml }}
{{- range $key, $value := last . }}{{ $_ := set $metadata.labels $key (toString $value) }}{{ end }}
{{- toYaml $metadata }}
{{- end }}

{{- with $monitoring.podMonitor }}
{{- if .enabled }}
{{- $interval := .interval }}
---
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata: {{- include "tagbridge.monitoringMetadata" (list $ "metrics" .labels) | nindent 2 }}
spec:
  selector:
    matchLabels: {{- include "tagbridge.selectorLabels" $ | nindent 6 }}
  podMetricsEndpoints:
    {{- /* One for each component, since each has a certificate in its own name. */}}
    {{- range $name, $_ := include "tagbridge.components" $ | fromJson }}
    - port: http
      scheme: https
      interval: {{ quote $interval }}
      tlsConfig:
        serverName: {{ $fullname }}-{{ $name }}
        ca: { secret: { name: {{ include "tagbridge.tlsSecretName" (list $ $name) }}, key: ca.crt } }
      relabelings:
        - { action: keep, sourceLabels: [__meta_kubernetes_pod_label_app_kubernetes_io_component], regex: {{ quote $name }} }
        - { action: replace, targetLabel: job, replacement: {{ quote $job }} }
    {{- end }}
{{- end }}
{{- end }}

{{- with $monitoring.prometheusRule }}
{{- if .enabled }}
{{- $disabled := .disabled }}
{{- $unknown := .disabled }}
{{- $file := dict "groups" list }}
{{- range prepend (ternary list (list "site-alerts") (empty $central)) "alerts" }}
  {{- $rules := $.Files.Get (printf "files/%s.yaml" .) | replace "job=\"tagbridge\"" (printf "job=%q" $job) | fromYaml }}
  {{- $_ := set $file "groups" (concat $file.groups $rules.groups) }}
{{- end }}
{{- range $group := $file.groups }}
  {{- $kept := list }}
  {{- range $group.rules }}
    {{- $unknown = without $unknown .alert }}
    {{- /* Alertmanager routes by this label, which aggregation drops. */}}
    {{- $_ := set .labels "namespace" $.Release.Namespace }}
    {{- if not (has .alert $disabled) }}{{ $kept = append $kept . }}{{ end }}
  {{- end }}
  {{- $_ := set $group "rules" $kept }}
{{- end }}
{{- with $unknown }}
{{- fail (printf "monitoring.prometheusRule.disabled: there is no alert %s; docs/monitoring.md lists them" (join ", " .)) }}
{{- end }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata: {{- include "tagbridge.monitoringMetadata" (list $ "alerts" .labels) | nindent 2 }}
spec: {{- toYaml $file | nindent 2 }}
{{- end }}
{{- end }}

{{- with $monitoring.dashboard }}
{{- if .enabled }}
---
apiVersion: v1
kind: ConfigMap
metadata: {{- include "tagbridge.monitoringMetadata" (list $ "dashboard" .labels) | nindent 2 }}
data:
  tagbridge.json: {{ $.Files.Get "files/dashboard.json" | fromJson | toJson | quote }}
  {{- if $central }}
  tagbridge-sites.json: {{ $.Files.Get "files/site-dashboard.json" | fromJson | toJson | quote }}
  {{- end }}
{{- end }}
{{- end }}
