{{- if .Values.networkPolicy.enabled }}
{{- $release := list (dict "podSelector" (dict "matchLabels" (include "tagbridge.selectorLabels" . | fromYaml))) }}
{{- range .Values.networkPolicy.nodeCidrs }}
{{- $release = append $release (dict "ipBlock" (dict "cidr" .)) }}
{{- end }}
{{- $central := include "tagbridge.central" . | fromJson }}
{{- $site := include "tagbridge.site" . | fromJson }}
{{- $dns := "{ ports: [{ port: 53, protocol: UDP }, { port: 53, protocol: TCP }] }" }}
{{- range $name, $c := include "tagbridge.components" . | fromJson }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {{- include "tagbridge.metadata" (list $ $name) | nindent 2 }}
spec:
  podSelector:
    matchLabels: {{- include "tagbridge.componentLabels" (list $ $name) | nindent 6 }}
  policyTypes: [Ingress{{ if kindIs "slice" $c.allowTo }}, Egress{{ end }}]
  ingress:
    - from: {{ toJson $release }}
    {{- /* An empty "from" or "ports" would mean all of them, so such a rule is left out. */}}
    {{- with $.Values.networkPolicy.monitoringFrom }}
    - from: {{ toJson . }}
      ports: [{ port: {{ $c.ports.http }} }]
    {{- end }}
    {{- if and $c.allowFrom $c.expose }}
    - ports:
        {{- range $c.expose }}
        - port: {{ get $c.ports . }}
        {{- end }}
      {{- if kindIs "slice" $c.allowFrom }}
      from: {{ toJson $c.allowFrom }}
      {{- end }}
    {{- end }}
    {{- if and (eq $name "control-plane") $central.allowFrom }}
    - ports: [{ port: {{ $central.port }} }]
      {{- if kindIs "slice" $central.allowFrom }}
      from: {{ toJson $central.allowFrom }}
      {{- end }}
    {{- end }}
  {{- if kindIs "slice" $c.allowTo }}
  egress:
    - to: {{ toJson $release }}
    - {{ $dns }}
    {{- range concat $c.allowTo (ternary ($site.allowTo | default list) list (eq $name "control-plane")) }}
    - {{ toJson . }}
    {{- end }}
  {{- end }}
{{- end }}
{{- if not .Values.nats.externalUrl }}
{{- $servers := dict "matchLabels" (include "tagbridge.componentLabels" (list . "nats") | fromYaml) | toJson }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {{- include "tagbridge.metadata" (list . "nats") | nindent 2 }}
spec:
  podSelector: {{ $servers }}
  policyTypes: [Ingress, Egress]
  ingress:
    - { from: {{ toJson $release }}, ports: [{ port: 4222 }] }
    - { from: [{ podSelector: {{ $servers }} }], ports: [{ port: 6222 }] }
  egress:
    - { to: [{ podSelector: {{ $servers }} }], ports: [{ port: 6222 }] }
    - {{ $dns }}
{{- end }}
{{- end }}
