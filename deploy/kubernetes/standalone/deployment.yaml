# Made by scripts/render_bases.py from the Helm chart. Edit that instead.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: anomaly-exporter
spec:
  replicas: 2
  minReadySeconds: 600
  progressDeadlineSeconds: 1200
  selector:
    matchLabels:
      anomaly-exporter/name: anomaly-exporter
  template:
    metadata:
      labels:
        app.kubernetes.io/name: anomaly-exporter
        anomaly-exporter/name: anomaly-exporter
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      topologySpreadConstraints:
      - topologyKey: kubernetes.io/hostname
        maxSkew: 1
        whenUnsatisfiable: ScheduleAnyway
        labelSelector:
          matchLabels:
            anomaly-exporter/name: anomaly-exporter
      containers:
      - name: anomaly-exporter
        image: anomaly-exporter:0.1.0
        resources:
          requests:
            cpu: 50m
            memory: 384Mi
          limits:
            memory: 768Mi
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
          name: anomaly-exporter
      - name: anomaly-exporter-state
        emptyDir: {}
