{{/* The parts that the exporter's Pods share with the one of `helm test`. */}}

{{- define "anomaly-exporter.podSettings" -}}
automountServiceAccountToken: false
enableServiceLinks: false
{{- range $key, $value := pick .Values "serviceAccountName" "nodeSelector" "tolerations" "priorityClassName" }}
{{- if $value }}
{{ dict $key $value | toYaml }}
{{- end }}
{{- end }}
{{- with .Values.image.pullSecrets }}
imagePullSecrets:
  {{- range . }}
  - name: {{ quote . }}
  {{- end }}
{{- end }}
{{- if .Values.podSecurityContext }}
securityContext: {{ toJson .Values.podSecurityContext }}
{{- else if .Values.persistence.enabled }}
securityContext: {fsGroup: 65532}
{{- end }}
{{- end }}

{{- define "anomaly-exporter.container" -}}
name: anomaly-exporter
image: "{{ .Values.image.repository }}:{{ .Values.image.tag | default .Chart.AppVersion }}"
{{- with .Values.image.pullPolicy }}
imagePullPolicy: {{ . }}
{{- end }}
{{- with .Values.envFrom }}
envFrom: {{ toJson . }}
{{- end }}
resources:
  {{- if .Values.resources }}
  {{- toYaml .Values.resources | nindent 2 }}
  {{- else if eq .Values.mode "sharded" }}
  requests: {cpu: 100m, memory: 768Mi}
  limits: {memory: 1536Mi}
  {{- else }}
  requests: {cpu: 50m, memory: 384Mi}
  limits: {memory: 768Mi}
  {{- end }}
securityContext:
  runAsNonRoot: true
  readOnlyRootFilesystem: true
  allowPrivilegeEscalation: false
  capabilities: {drop: [ALL]}
  seccompProfile: {type: RuntimeDefault}
{{- end }}

{{- define "anomaly-exporter.env" -}}
{{- range .Values.env }}
- {{ toJson . }}
{{- end }}
{{- with include "anomaly-exporter.sourceUrl" . }}
- name: ANOMALY_EXPORTER_PROMETHEUS_URL
  value: {{ quote . }}
{{- end }}
{{- end }}

{{/* Whole folders: a file mounted with subPath is never updated. */}}
{{- define "anomaly-exporter.mounts" -}}
- name: anomaly-exporter-config
  mountPath: /etc/anomaly-exporter
  readOnly: true
{{- range $n, $name := .Values.include }}
- name: team-{{ $n }}
  mountPath: /etc/anomaly-exporter-teams/{{ $name }}
  readOnly: true
{{- end }}
{{- range $n, $name := .Values.secrets }}
- name: secret-{{ $n }}
  mountPath: /etc/anomaly-exporter-secrets/{{ $name }}
  readOnly: true
{{- end }}
{{- end }}

{{- define "anomaly-exporter.volumes" -}}
- name: anomaly-exporter-config
  configMap:
    name: {{ include "anomaly-exporter.name" . }}
{{- range $n, $name := .Values.include }}
- name: team-{{ $n }}
  configMap: {name: {{ quote $name }}, optional: true}
{{- end }}
{{- range $n, $name := .Values.secrets }}
- name: secret-{{ $n }}
  secret: {secretName: {{ quote $name }}}
{{- end }}
{{- end }}
