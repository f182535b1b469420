{{- if .Values.disruptionBudgets.enabled }}
{{- $names := list }}
{{- if not (include "tagbridge.central" . | fromJson) }}
{{- $names = list "driver" }}
{{- end }}
{{- range $name, $c := include "tagbridge.components" . | fromJson }}
{{- if gt (int $c.replicas) 1 }}
{{- $names = append $names $name }}
{{- end }}
{{- end }}
{{- if and (not .Values.nats.externalUrl) (gt (int (include "tagbridge.natsReplicas" .)) 1) }}
{{- $names = append $names "nats" }}
{{- end }}
{{- range $names }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {{- include "tagbridge.metadata" (list $ .) | nindent 2 }}
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {{- include "tagbridge.componentLabels" (list $ .) | nindent 6 }}
{{- end }}
{{- end }}
