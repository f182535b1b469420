{{- $name := printf "%s-control-plane" (include "tagbridge.fullname" .) -}}
# Every pod but the control plane's runs as this account, which has no rights.
apiVersion: v1
kind: ServiceAccount
metadata: {{- include "tagbridge.metadata" (list . "pods") | nindent 2 }}
automountServiceAccountToken: false
{{- /* A centre makes no workloads. */}}
{{- if not (include "tagbridge.central" . | fromJson) }}
---
apiVersion: v1
kind: ServiceAccount
metadata: {{- include "tagbridge.metadata" (list . "control-plane") | nindent 2 }}
automountServiceAccountToken: false
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata: {{- include "tagbridge.metadata" (list . "control-plane") | nindent 2 }}
rules:
  - { apiGroups: [apps], resources: [deployments, statefulsets], verbs: [list, watch, create, patch, delete] }
  - { apiGroups: [""], resources: [services], verbs: [list, watch, create, patch, delete] }
  - { apiGroups: [""], resources: [configmaps], resourceNames: [{{ include "tagbridge.fullname" . }}-drivers], verbs: [get] }
  - { apiGroups: [""], resources: [events], verbs: [create] }
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: {{- include "tagbridge.metadata" (list . "control-plane") | nindent 2 }}
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: Role, name: {{ $name }} }
subjects:
  - { kind: ServiceAccount, name: {{ $name }}, namespace: {{ quote .Release.Namespace }} }
{{- end }}
