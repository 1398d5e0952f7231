{{- if .Values.rules.enabled }}
{{- $spec := .Files.Get "files/routing.yaml" | fromYaml }}
{{- with .Values.routing.pager | default .Values.routing.tickets }}
{{- $fallback := . }}
{{- range $spec.receivers }}
{{- $_ := merge . (get $.Values.routing .name | default $fallback) }}
{{- end }}
{{- else }}
{{- /* A route to no one would keep the alerts from Alertmanager's default receiver. */}}
{{- $spec = pick $spec "inhibitRules" }}
{{- end }}
apiVersion: monitoring.coreos.com/v1alpha1
kind: AlertmanagerConfig
metadata:
  {{- include "anomaly-exporter.metadata" (list . "" .Values.routing.labels) | nindent 2 }}
spec:
  {{- /* toYaml would leave the matcher = unquoted, which some parsers of YAML refuse. */}}
  {{- toPrettyJson $spec | nindent 2 }}
{{- end }}
