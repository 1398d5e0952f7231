apiVersion: v1
kind: Pod
metadata:
  {{- include "anomaly-exporter.metadata" (list . "-check" .Values.podLabels) | nindent 2 }}
  annotations:
    {{- merge (dict "helm.sh/hook" "test") .Values.podAnnotations | toYaml | nindent 4 }}
spec:
  restartPolicy: Never
  {{- include "anomaly-exporter.podSettings" . | nindent 2 }}
  containers:
    - {{- include "anomaly-exporter.container" . | nindent 6 }}
      args: [check, --online{{ if .Values.podMonitor.enabled }}, --require-scrape{{ end }}]
      {{- with include "anomaly-exporter.env" . }}
      env:
        {{- indent 8 . }}
      {{- end }}
      volumeMounts:
        {{- include "anomaly-exporter.mounts" . | nindent 8 }}
  volumes:
    {{- include "anomaly-exporter.volumes" . | nindent 4 }}
