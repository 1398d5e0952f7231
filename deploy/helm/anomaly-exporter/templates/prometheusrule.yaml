{{- if .Values.rules.enabled }}
{{- /* An AlertmanagerConfig gets only the alerts that have its namespace, so all must have one. */}}
{{- $added := dict "namespace" (printf "{{ or $labels.namespace %q }}" .Release.Namespace) }}
{{- if .Values.rules.namespaceLabel }}
{{- $added = dict "namespace" .Values.rules.namespaceLabel }}
{{- else if or .Values.routing.pager .Values.routing.tickets }}
{{- /* Where a label comes out empty, Prometheus writes its template into ALERTS. */}}
{{- $added = dict "namespace" .Release.Namespace "series_namespace" `{{ or $labels.namespace "none" }}` }}
{{- end }}
{{- $spec := .Files.Get "files/rules.yaml" | fromYaml }}
{{- $url := include "anomaly-exporter.externalUrl" . }}
{{- range $spec.groups }}
{{- range .rules }}
{{- if .alert }}
{{- $_ := merge .labels $added }}
{{- if $url }}
{{- $_ := set .annotations "runbook_url" (printf "%s/runbook#%s" $url (lower .alert)) }}
{{- end }}
{{- end }}
{{- end }}
{{- end }}
{{- $labels := (include "anomaly-exporter.prometheus" . | fromYaml).ruleLabels }}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  {{- include "anomaly-exporter.metadata" (list . "" $labels) | nindent 2 }}
spec:
  {{- toYaml $spec | nindent 2 }}
{{- end }}
