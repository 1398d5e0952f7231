# Made by scripts/render_bases.py from the Helm chart. Edit that instead.
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: anomaly-exporter
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      anomaly-exporter/name: anomaly-exporter
