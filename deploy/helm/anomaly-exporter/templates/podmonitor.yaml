{{- define "anomaly-exporter.endpoint" -}}
port: anomaly
interval: 30s
{{- if include "anomaly-exporter.setting" (list . "server" "cert_file") }}
scheme: https
{{- end }}
# A score keeps the labels of the series that it judges.
honorLabels: true
relabelings:
  # The operator's labels would stick to any score that lacks them, and name the wrong Pod.
  - regex: namespace|pod|container|endpoint
    action: labeldrop
  - targetLabel: job
    replacement: anomaly-exporter
  - sourceLabels: [__meta_kubernetes_namespace, __meta_kubernetes_pod_label_anomaly_exporter_name]
    separator: /
    targetLabel: anomaly_exporter
  - sourceLabels:
      - __meta_kubernetes_pod_label_apps_kubernetes_io_pod_index
      - __meta_kubernetes_pod_label_anomaly_exporter_shards
    separator: /
    regex: (.+/.+)
    targetLabel: anomaly_shard
  # Replicas must differ in this label alone, or each would page.
  - sourceLabels: [__meta_kubernetes_pod_name]
    targetLabel: anomaly_replica
  - targetLabel: instance
    replacement: anomaly-exporter
# A verdict on a series with no job or instance must not seem to be about the exporter.
# The empty group clears the label.
metricRelabelings:
  - sourceLabels: [__name__, detector, job]
    regex: (?:anomaly_missing;|.+;.+);anomaly-exporter()
    targetLabel: job
  - sourceLabels: [__name__, detector, instance]
    regex: (?:anomaly_missing;|.+;.+);anomaly-exporter()
    targetLabel: instance
  {{- range .Values.podMonitor.copyLabels }}
  - sourceLabels: [{{ quote . }}]
    regex: (.+)
    targetLabel: source_{{ . }}
  {{- end }}
{{- end }}

{{- if .Values.podMonitor.enabled }}
{{- $labels := (include "anomaly-exporter.prometheus" . | fromYaml).podMonitorLabels }}
{{- $endpoint := mergeOverwrite (include "anomaly-exporter.endpoint" . | fromYaml) .Values.podMonitor.endpoint }}
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  {{- include "anomaly-exporter.metadata" (list . "" $labels) | nindent 2 }}
spec:
  selector:
    matchLabels:
      {{- include "anomaly-exporter.selector" . | nindent 6 }}
  podMetricsEndpoints:
    {{- list $endpoint | toYaml | nindent 4 }}
{{- end }}
