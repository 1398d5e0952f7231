{{- with .Values.ingress }}
{{- if .host }}
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  {{- include "anomaly-exporter.metadata" (list $ "" dict) | nindent 2 }}
  {{- with .annotations }}
  annotations:
    {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  {{- with .className }}
  ingressClassName: {{ quote . }}
  {{- end }}
  {{- if .tlsSecret }}
  tls:
    - hosts: [{{ quote .host }}]
      secretName: {{ quote .tlsSecret }}
  {{- end }}
  rules:
    - host: {{ quote .host }}
      http:
        # What alerts link to. The metrics and the API stay inside the cluster.
        paths:
          {{- range list "/incident" "/runbook" }}
          - path: {{ . }}
            pathType: Prefix
            backend:
              service:
                name: {{ include "anomaly-exporter.name" $ }}
                port: {name: anomaly}
          {{- end }}
{{- end }}
{{- end }}
