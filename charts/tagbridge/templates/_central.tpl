{{/* The values of a release from before there were centres, which --reuse-values keeps, have neither key. */}}

{{/* JSON of `central` over its defaults, or of {} for a plant. */}}
{{- define "tagbridge.central" -}}
{{- $given := .Values.central | default dict -}}
{{- $central := dict -}}
{{- if $given.enabled -}}
  {{- $service := dict "type" "ClusterIP" "annotations" dict "nodePorts" dict -}}
  {{- $central = mergeOverwrite (dict "port" 7422 "service" $service "allowFrom" "anywhere") (deepCopy $given) -}}
  {{- if and (not $central.address) (ne $central.service.type "ClusterIP") -}}
    {{- fail (printf "sites cannot dial a %s by its name in the cluster: set central.address to HOST:PORT" $central.service.type) -}}
  {{- end -}}
  {{- if and (eq $central.service.type "NodePort") (not $central.service.nodePorts.site) -}}
    {{- fail "sites keep the port that they dial, so it must not change: set central.service.nodePorts.site" -}}
  {{- end -}}
  {{- if and $central.awaitRestore (or .Values.plant .Values.plantConfigMaps) -}}
    {{- fail "central.awaitRestore needs a centre with no generation: leave out plant until the backup is restored" -}}
  {{- end -}}
  {{- $inside := printf "%s-sites.%s:%v" (include "tagbridge.fullname" .) (include "tagbridge.domain" .) $central.port -}}
  {{- $_ := set $central "address" ($central.address | default $inside) -}}
{{- end -}}
{{- toJson $central -}}
{{- end -}}

{{/* JSON of `site` over its defaults, or of {} for a plant that joins no centre by its values. */}}
{{- define "tagbridge.site" -}}
{{- $given := .Values.site | default dict -}}
{{- $site := dict -}}
{{- if $given.tokenSecret -}}
  {{- if include "tagbridge.central" . | fromJson -}}
    {{- fail "a centre cannot join another: set central.enabled or site.tokenSecret, not both" -}}
  {{- end -}}
  {{- $allowTo := list (dict "ports" (list (dict "port" 7422))) -}}
  {{- $site = mergeOverwrite (dict "allow" "deploy" "allowTo" $allowTo) (deepCopy $given) -}}
{{- end -}}
{{- toJson $site -}}
{{- end -}}

{{- define "tagbridge.natsReplicas" -}}
{{ .Values.nats.replicas | default (ternary 1 3 (include "tagbridge.central" . | fromJson | empty)) }}
{{- end -}}
