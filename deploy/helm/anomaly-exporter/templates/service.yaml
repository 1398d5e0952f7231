{{- define "anomaly-exporter.serviceSpec" -}}
selector:
  {{- include "anomaly-exporter.selector" . | nindent 2 }}
ports:
  - name: anomaly
    port: 9855
    targetPort: anomaly
{{- end }}
# For the incident page, the terminal UI and the JSON API. Prometheus scrapes each Pod, not this.
apiVersion: v1
kind: Service
metadata:
  {{- include "anomaly-exporter.metadata" (list . "" dict) | nindent 2 }}
spec:
  {{- include "anomaly-exporter.serviceSpec" . | nindent 2 }}
{{- if include "anomaly-exporter.stateful" . }}
---
# Gives each Pod a name in DNS.
apiVersion: v1
kind: Service
metadata:
  {{- include "anomaly-exporter.metadata" (list . "-pods" dict) | nindent 2 }}
spec:
  clusterIP: None
  {{- include "anomaly-exporter.serviceSpec" . | nindent 2 }}
{{- end }}
