{{- if and (eq .Values.mode "standalone") (gt (int .Values.replicas) 1) }}
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "anomaly-exporter.metadata" (list . "" dict) | nindent 2 }}
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      {{- include "anomaly-exporter.selector" . | nindent 6 }}
{{- end }}
