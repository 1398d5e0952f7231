# Made by scripts/render_bases.py from the Helm chart. Edit that instead.
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: anomaly-exporter
spec:
  selector:
    matchExpressions:
    - key: anomaly-exporter/name
      operator: Exists
  podMetricsEndpoints:
  - honorLabels: true
    interval: 30s
    metricRelabelings:
    - regex: (?:anomaly_missing;|.+;.+);anomaly-exporter()
      sourceLabels:
      - __name__
      - detector
      - job
      targetLabel: job
    - regex: (?:anomaly_missing;|.+;.+);anomaly-exporter()
      sourceLabels:
      - __name__
      - detector
      - instance
      targetLabel: instance
    port: anomaly
    relabelings:
    - action: labeldrop
      regex: namespace|pod|container|endpoint
    - replacement: anomaly-exporter
      targetLabel: job
    - separator: /
      sourceLabels:
      - __meta_kubernetes_namespace
      - __meta_kubernetes_pod_label_anomaly_exporter_name
      targetLabel: anomaly_exporter
    - regex: (.+/.+)
      separator: /
      sourceLabels:
      - __meta_kubernetes_pod_label_apps_kubernetes_io_pod_index
      - __meta_kubernetes_pod_label_anomaly_exporter_shards
      targetLabel: anomaly_shard
    - sourceLabels:
      - __meta_kubernetes_pod_name
      targetLabel: anomaly_replica
    - replacement: anomaly-exporter
      targetLabel: instance
  namespaceSelector:
    any: true
