{{- if not (include "tagbridge.central" . | fromJson) }}
{{- if and .Values.networkPolicy.enabled .Values.drivers.allow.hostNetwork (not .Values.networkPolicy.nodeCidrs) }}
{{- fail "drivers on the host network could not reach NATS: put the nodes' addresses in networkPolicy.nodeCidrs" }}
{{- end }}
# It owns all that the control plane makes, so Kubernetes deletes that with it.
apiVersion: v1
kind: ConfigMap
metadata: {{- include "tagbridge.metadata" (list . "drivers") | nindent 2 }}
data:
  config.json: {{ include "tagbridge.driversConfig" . | fromYaml | toJson | quote }}
{{- end }}
{{- with .Values.plant }}
{{- if $.Values.plantConfigMaps }}
{{- fail "set plant or plantConfigMaps, not both" }}
{{- end }}
{{- $text := ternary . (toPrettyJson .) (kindIs "string" .) }}
{{- if gt (len $text) 1000000 }}
{{- fail "the plant is too large for a ConfigMap: give it in plantConfigMaps, as docs/kubernetes.md shows" }}
{{- end }}
---
apiVersion: v1
kind: ConfigMap
metadata: {{- include "tagbridge.metadata" (list $ "plant") | nindent 2 }}
{{- if regexMatch "^[\\t\\n\\r -\\x{fffc}\\x{10000}-\\x{10ffff}]*$" $text }}
data:
  plant.yaml: {{ quote $text }}
{{- else }}
# Not UTF-8, so it goes byte for byte.
binaryData:
  plant.yaml: {{ b64enc $text }}
{{- end }}
{{- end }}
