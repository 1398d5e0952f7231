apiVersion: v2
name: anomaly-exporter
description: Scores Prometheus series for anomalies, and alerts on them
type: application
version: 0.1.0
appVersion: 0.1.0
kubeVersion: ">=1.29.0-0"
