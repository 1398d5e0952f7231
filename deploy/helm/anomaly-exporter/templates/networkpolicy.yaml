{{- if .Values.networkPolicy.enabled }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "anomaly-exporter.metadata" (list . "" dict) | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "anomaly-exporter.selector" . | nindent 6 }}
  policyTypes: [Ingress]
  ingress:
    - from:
        {{- toYaml .Values.networkPolicy.from | nindent 8 }}
      ports:
        - port: 9855
{{- end }}
{{- if .Values.networkPolicy.openPrometheus }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: {{ .Release.Namespace }}-{{ include "anomaly-exporter.name" . }}-to-prometheus
  namespace: {{ (include "anomaly-exporter.prometheus" . | fromYaml).namespace | quote }}
  labels:
    {{- include "anomaly-exporter.labels" . | nindent 4 }}
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: prometheus
  policyTypes: [Ingress]
  ingress:
    - from:
        # The exporter's Pods, and that of `helm test`.
        - namespaceSelector:
            matchLabels:
              kubernetes.io/metadata.name: {{ .Release.Namespace | quote }}
          podSelector:
            matchLabels:
              app.kubernetes.io/name: anomaly-exporter
              app.kubernetes.io/instance: {{ .Release.Name | quote }}
      ports:
        - port: 9090
{{- end }}
