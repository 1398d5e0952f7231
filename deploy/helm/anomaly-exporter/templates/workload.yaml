{{- $sharded := eq .Values.mode "sharded" }}
{{- $stateful := include "anomaly-exporter.stateful" . }}
{{- $tls := include "anomaly-exporter.setting" (list . "server" "cert_file") }}
apiVersion: apps/v1
kind: {{ if $stateful }}StatefulSet{{ else }}Deployment{{ end }}
metadata:
  {{- include "anomaly-exporter.metadata" (list . "" dict) | nindent 2 }}
spec:
  replicas: {{ .Values.replicas }}
  {{- if not $sharded }}
  minReadySeconds: {{ .Values.minReadySeconds }}
  {{- end }}
  {{- if $stateful }}
  serviceName: {{ include "anomaly-exporter.name" . }}-pods
  podManagementPolicy: Parallel
  {{- else }}
  progressDeadlineSeconds: {{ add .Values.minReadySeconds 600 }}
  {{- end }}
  selector:
    matchLabels:
      {{- include "anomaly-exporter.selector" . | nindent 6 }}
  template:
    metadata:
      labels:
        app.kubernetes.io/name: anomaly-exporter
        app.kubernetes.io/instance: {{ .Release.Name | quote }}
        {{- include "anomaly-exporter.selector" . | nindent 8 }}
        {{- if $sharded }}
        anomaly-exporter/shards: {{ .Values.replicas | quote }}
        {{- end }}
        {{- with .Values.podLabels }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
      {{- with .Values.podAnnotations }}
      annotations:
        {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      {{- include "anomaly-exporter.podSettings" . | nindent 6 }}
      {{- with .Values.affinity }}
      affinity:
        {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- if not $sharded }}
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              {{- include "anomaly-exporter.selector" . | nindent 14 }}
      {{- end }}
      containers:
        - {{- include "anomaly-exporter.container" . | nindent 10 }}
          env:
            {{- if $sharded }}
            - name: SHARD_INDEX
              valueFrom:
                fieldRef:
                  fieldPath: metadata.labels['apps.kubernetes.io/pod-index']
            - name: SHARD_COUNT
              valueFrom:
                fieldRef:
                  fieldPath: metadata.labels['anomaly-exporter/shards']
            - name: ANOMALY_EXPORTER_SHARD
              value: $(SHARD_INDEX)/$(SHARD_COUNT)
            {{- end }}
            - name: ANOMALY_EXPORTER_STATE_DIR
              value: /var/lib/anomaly-exporter
            {{- if and .Values.ingress.host (not (include "anomaly-exporter.setting" (list . "server" "external_url"))) }}
            - name: ANOMALY_EXPORTER_EXTERNAL_URL
              value: {{ include "anomaly-exporter.externalUrl" . | quote }}
            {{- end }}
            {{- include "anomaly-exporter.env" . | indent 12 }}
          ports:
            - name: anomaly
              containerPort: 9855
          readinessProbe:
            httpGet: {path: /-/ready, port: 9855{{ if $tls }}, scheme: HTTPS{{ end }}}
            periodSeconds: 5
            timeoutSeconds: 5
          livenessProbe:
            httpGet: {path: /-/healthy, port: 9855{{ if $tls }}, scheme: HTTPS{{ end }}}
            initialDelaySeconds: 30
            periodSeconds: 20
            timeoutSeconds: 10
          volumeMounts:
            {{- include "anomaly-exporter.mounts" . | nindent 12 }}
            - name: anomaly-exporter-state
              mountPath: /var/lib/anomaly-exporter
      volumes:
        {{- include "anomaly-exporter.volumes" . | nindent 8 }}
        {{- if not .Values.persistence.enabled }}
        - name: anomaly-exporter-state
          emptyDir: {}
        {{- end }}
  {{- if .Values.persistence.enabled }}
  volumeClaimTemplates:
    - metadata:
        name: anomaly-exporter-state
      spec:
        accessModes: [ReadWriteOnce]
        {{- with .Values.persistence.storageClass }}
        storageClassName: {{ quote . }}
        {{- end }}
        resources:
          requests: {storage: {{ .Values.persistence.size }}}
  persistentVolumeClaimRetentionPolicy: {whenDeleted: Delete, whenScaled: Delete}
  {{- end }}
