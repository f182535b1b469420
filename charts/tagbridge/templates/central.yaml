{{- $fullname := include "tagbridge.fullname" . }}
{{- with include "tagbridge.central" . | fromJson }}
{{- if lookup "v1" "ConfigMap" $.Release.Namespace (printf "%s-drivers" $fullname) }}
{{- fail "this release is a plant, and cannot become a centre: install the centre as a release of its own" }}
{{- end }}
# Either control plane takes a site, and they share one authority. TLS must reach them unopened.
apiVersion: v1
kind: Service
metadata:
  {{- include "tagbridge.metadata" (list $ "sites") | nindent 2 }}
  annotations: {{- toYaml .service.annotations | nindent 4 }}
spec:
  selector: {{- include "tagbridge.componentLabels" (list $ "control-plane") | nindent 4 }}
  {{- include "tagbridge.serviceSpec" (list $ (dict "service" .service "ports" (dict "site" .port) "expose" (list "site"))) | nindent 2 }}
{{- else }}
{{- if eq (dig "spec" "selector" "app.kubernetes.io/component" "" (lookup "v1" "Service" .Release.Namespace (printf "%s-sites" $fullname))) "control-plane" }}
{{- fail "this release is a centre, and cannot become a plant: keep central.enabled, or install the plant as a release of its own" }}
{{- end }}
{{- end }}
