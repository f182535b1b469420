{{/* Takes (list $ COMPONENT). JSON of the names and addresses by which it is reached, those from outside first. */}}
{{- define "tagbridge.hostnames" -}}
{{- $root := first . -}}
{{- $c := last . -}}
{{- $name := printf "%s-%s" (include "tagbridge.fullname" $root) $c.name -}}
{{- $domain := include "tagbridge.domain" $root -}}
{{- $inside := list (printf "%s.%s" $name $domain) (printf "%s.%s.svc" $name $root.Release.Namespace) $name -}}
{{- concat $c.hostnames $inside | uniq | toJson -}}
{{- end -}}

{{/* Takes (list $ COMPONENT). The chart's own settings, then those of the values over them, each as its variable. */}}
{{- define "tagbridge.env" -}}
{{- $root := first . -}}
{{- $c := last . -}}
{{- $values := $root.Values -}}
{{- $fullname := include "tagbridge.fullname" $root -}}
{{- if not (hasKey ($root.Files.Get "files/nats-permissions.json" | fromJson).roles $c.serve) -}}
  {{- fail (printf "services.%s: Tagbridge has no service %q; for a second facade, add \"like: facade\"" $c.name $c.serve) -}}
{{- end -}}
{{- $central := include "tagbridge.central" $root | fromJson -}}
{{- $site := include "tagbridge.site" $root | fromJson -}}
{{- $servers := list -}}
{{- range include "tagbridge.natsHosts" $root | fromJsonArray -}}
  {{- $servers = append $servers (printf "tls://%s:4222" .) -}}
{{- end -}}
{{- $settings := dict
  "instance" "$(POD_NAME)"
  "bind" $values.bindAddress
  "advertise" "$(POD_IP)"
  "natsUrl" ($values.nats.externalUrl | default (join "," $servers))
  "natsUser" $c.serve
  "natsReplicas" (include "tagbridge.natsReplicas" $root)
  "tlsCert" "/etc/tagbridge/tls/tls.crt"
  "tlsKey" "/etc/tagbridge/tls/tls.key"
  "tlsCa" "/etc/tagbridge/tls/ca.crt"
  "tlsServerName" (printf "%s-driver" $fullname)
  "natsTls" (ternary "mutual" "on" (empty $values.nats.externalUrl))
-}}
{{- range $name, $port := $c.ports -}}
  {{- $_ := set $settings (printf "%sPort" $name) $port -}}
{{- end -}}
{{- if $central -}}
  {{- $_ := set $settings "role" "central" -}}
{{- end -}}
{{- if eq $c.name "control-plane" -}}
  {{- if $central -}}
    {{- $_ := set $settings "siteAddress" $central.address -}}
    {{- $_ := set $settings "firstGeneration" (not (or $central.awaitRestore $values.plant $values.plantConfigMaps)) -}}
  {{- else -}}
    {{- $_ := set $settings "kubernetesConfig" "/etc/tagbridge/kubernetes/config.json" -}}
  {{- end -}}
  {{- with $site -}}
    {{- $_ := set $settings "joinAllow" .allow -}}
    {{- with .address }}{{ $_ := set $settings "joinAddress" . }}{{ end -}}
  {{- end -}}
  {{- if not $values.nats.externalUrl -}}
    {{- $_ := set $settings "natsDiskBytes" $values.nats.persistence.size -}}
  {{- end -}}
  {{- if $values.plantConfigMaps -}}
    {{- $_ := set $settings "plantFile" "/etc/tagbridge/plant" -}}
  {{- else if $values.plant -}}
    {{- $_ := set $settings "plantFile" "/etc/tagbridge/plant/plant.yaml" -}}
  {{- end -}}
{{- else if eq $c.serve "facade" -}}
  {{- $_ := set $settings "opcuaHostnames" (include "tagbridge.hostnames" . | fromJsonArray | join ",") -}}
  {{- if ne $c.name "facade" -}}
    {{- $_ := set $settings "applicationUri" (printf "urn:tagbridge-%s" $c.name) -}}
  {{- end -}}
{{- end -}}
- { name: POD_NAME, valueFrom: { fieldRef: { fieldPath: metadata.name } } }
- { name: POD_IP, valueFrom: { fieldRef: { fieldPath: status.podIP } } }
{{- if eq $c.serve "driver" }}
{{- /* The address that a TwinCAT router sees, from which the ADS driver takes its default AMS Net ID. */}}
- { name: POD_HOST_IP, valueFrom: { fieldRef: { fieldPath: status.hostIP } } }
{{- end }}
{{- range $key, $value := mergeOverwrite $settings $c.settings }}
- name: TAGBRIDGE_{{ regexReplaceAll "[A-Z]" $key "_${0}" | upper }}
  value: {{ ternary $value (toJson $value) (kindIs "string" $value) | quote }}
{{- end }}
{{ include "tagbridge.secretVariable" (list $root "TAGBRIDGE_NATS_PASSWORD" (printf "nats-%s" $c.serve)) }}
{{ include "tagbridge.secretVariable" (list $root "TAGBRIDGE_INTERNAL_TOKEN" "internal-token") }}
{{- if eq $c.name "control-plane" }}
{{ include "tagbridge.secretVariable" (list $root "TAGBRIDGE_BOOTSTRAP_API_KEY" "admin-api-key") }}
{{- with $site }}
{{- /* Optional, so that a plant starts whatever has become of a token that it has used. */}}
- { name: TAGBRIDGE_JOIN_TOKEN, valueFrom: { secretKeyRef: { name: {{ quote .tokenSecret }}, key: token, optional: true } } }
{{- end }}
{{- /* So that "kubectl exec … -- tagbridge hosts" just works. */}}
{{ include "tagbridge.cliEnv" $root }}
{{- end }}
{{- range $c.env }}
- {{ toJson . }}
{{- end }}
{{- end -}}

{{/* What the command line needs to manage this release, in a pod that has ca.crt at the usual place. */}}
{{- define "tagbridge.cliEnv" -}}
{{- $c := get (include "tagbridge.components" . | fromJson) "control-plane" -}}
- { name: TAGBRIDGE_URL, value: "https://{{ include "tagbridge.fullname" . }}-control-plane:{{ $c.ports.http }}" }
- { name: NODE_EXTRA_CA_CERTS, value: /etc/tagbridge/tls/ca.crt }
{{ include "tagbridge.secretVariable" (list . "TAGBRIDGE_API_KEY" "admin-api-key") }}
{{- end -}}
