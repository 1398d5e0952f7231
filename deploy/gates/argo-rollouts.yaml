# Stops a canary that `peers` flags, or that lacks a score. Apply it in the Rollout's namespace.
# docs/deploying.md says how to use it.
apiVersion: argoproj.io/v1alpha1
kind: AnalysisTemplate
metadata:
  name: anomaly-exporter
spec:
  args:
    - name: namespace
    - name: rollout
    # From podTemplateHashValue: Latest.
    - name: canary-hash
    - name: detectors
      value: (peers|siblings).*
    - name: prometheus
      value: http://prometheus-operated.monitoring.svc:9090
  metrics:
    - name: unlike-its-peers
      # A new Pod must start, be scraped and outlive `grace` before it has a score.
      initialDelay: 8m
      # It can then hide behind a slow start until its twelfth minute with samples.
      interval: 1m
      count: 10
      # With any other limit, a run could end in success though its last scores were missing.
      failureLimit: 0
      successCondition: len(result) == 1 && result[0] == 0
      provider:
        prometheus:
          address: "{{args.prometheus}}"
          # 1 if a canary Pod is flagged, and otherwise 0. It is empty unless each canary Pod has a
          # score from each query that judged this workload in the last hour.
          query: |
            max(anomaly_flag{namespace="{{args.namespace}}", pod=~"{{args.rollout}}-{{args.canary-hash}}-[^-]+", detector=~"{{args.detectors}}"})
            and count(group by (pod, query) (
              anomaly_score{namespace="{{args.namespace}}", pod=~"{{args.rollout}}-{{args.canary-hash}}-[^-]+", detector=~"{{args.detectors}}"}
            )) == count(group by (pod) (
              anomaly_score{namespace="{{args.namespace}}", pod=~"{{args.rollout}}-{{args.canary-hash}}-[^-]+", detector=~"{{args.detectors}}"}
              or up{namespace="{{args.namespace}}", pod=~"{{args.rollout}}-{{args.canary-hash}}-[^-]+"}
              or kube_pod_status_phase{namespace="{{args.namespace}}", pod=~"{{args.rollout}}-{{args.canary-hash}}-[^-]+", phase=~"Pending|Running"} == 1
            )) * count(group by (query) (
              last_over_time(anomaly_score{namespace="{{args.namespace}}", pod=~"{{args.rollout}}-[^-aeiou]{5,10}-[^-]+", detector=~"{{args.detectors}}"}[1h])
            ))
