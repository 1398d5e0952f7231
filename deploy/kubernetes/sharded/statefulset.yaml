# Made by scripts/render_bases.py from the Helm chart. Edit that instead.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: anomaly-exporter-sharded
spec:
  replicas: 3
  serviceName: anomaly-exporter-sharded
  podManagementPolicy: Parallel
  selector:
    matchLabels:
      anomaly-exporter/name: anomaly-exporter-sharded
  template:
    metadata:
      labels:
        app.kubernetes.io/name: anomaly-exporter
        anomaly-exporter/name: anomaly-exporter-sharded
        anomaly-exporter/shards: '3'
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      containers:
      - name: anomaly-exporter
        image: anomaly-exporter:0.1.0
        resources:
          requests:
            cpu: 100m
            memory: 768Mi
          limits:
            memory: 1536Mi
        securityContext:
          runAsNonRoot: true
          readOnlyRootFilesystem: true
          allowPrivilegeEscalation: false
          capabilities:
            drop:
            - ALL
          seccompProfile:
            type: RuntimeDefault
        env:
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
        - name: ANOMALY_EXPORTER_STATE_DIR
          value: /var/lib/anomaly-exporter
        ports:
        - name: anomaly
          containerPort: 9855
        readinessProbe:
          httpGet:
            path: /-/ready
            port: 9855
          periodSeconds: 5
          timeoutSeconds: 5
        livenessProbe:
          httpGet:
            path: /-/healthy
            port: 9855
          initialDelaySeconds: 30
          periodSeconds: 20
          timeoutSeconds: 10
        volumeMounts:
        - name: anomaly-exporter-config
          mountPath: /etc/anomaly-exporter
          readOnly: true
        - name: anomaly-exporter-state
          mountPath: /var/lib/anomaly-exporter
      volumes:
      - name: anomaly-exporter-config
        configMap:
          name: anomaly-exporter-sharded
      - name: anomaly-exporter-state
        emptyDir: {}
