{{- range $name, $c := omit (include "tagbridge.components" . | fromJson) "driver" }}
{{- $selector := include "tagbridge.componentLabels" (list $ $name) }}
{{- if and (eq $name "control-plane") (not (include "tagbridge.central" $ | fromJson)) }}
{{- /* It reads the drivers' pattern and the optional workloads only at its start. A change of the plant restarts nothing. */}}
{{- $_ := set $c.podAnnotations "tagbridge.io/drivers" (include "tagbridge.driversConfig" $ | sha256sum) }}
{{- end }}
{{- if not $c.optional }}
---
apiVersion: apps/v1
{{ include "tagbridge.workload" (list $ $c) }}
{{- end }}
{{- if $c.expose }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "tagbridge.metadata" (list $ $name) | nindent 2 }}
  annotations: {{- toYaml $c.service.annotations | nindent 4 }}
spec:
  selector: {{- $selector | nindent 4 }}
  {{- include "tagbridge.serviceSpec" (list $ $c) | nindent 2 }}
{{- end }}
{{- if $c.stateful }}
---
apiVersion: v1
kind: Service
metadata: {{- include "tagbridge.metadata" (list $ (printf "%s-pods" $name)) | nindent 2 }}
spec:
  clusterIP: None
  selector: {{- $selector | nindent 4 }}
  ports: [{ name: http, port: {{ $c.ports.http }} }]
{{- end }}
{{- end }}
