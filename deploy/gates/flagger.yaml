# Stops a canary that `peers` flags, or that lacks a score. Give it `thresholdRange: {max: 0}`.
# docs/deploying.md says how to use it.
apiVersion: flagger.app/v1beta1
kind: MetricTemplate
metadata:
  name: anomaly-exporter
spec:
  provider:
    type: prometheus
    address: http://prometheus-operated.monitoring.svc:9090
  # 1 if a canary Pod is flagged, and otherwise 0. It is empty, which Flagger counts as a failed
  # check, unless each canary Pod has a score from each query that judged this workload in the last
  # hour. The canary's Pods are TARGET-HASH-SUFFIX, and the others TARGET-primary-HASH-SUFFIX.
  query: |
    max(anomaly_flag{namespace="{{ namespace }}", pod=~"{{ target }}-[^-aeiou]{5,10}-[^-]+", detector=~"(peers|siblings).*"})
    and count(group by (pod, query) (
      anomaly_score{namespace="{{ namespace }}", pod=~"{{ target }}-[^-aeiou]{5,10}-[^-]+", detector=~"(peers|siblings).*"}
    )) == count(group by (pod) (
      anomaly_score{namespace="{{ namespace }}", pod=~"{{ target }}-[^-aeiou]{5,10}-[^-]+", detector=~"(peers|siblings).*"}
      or up{namespace="{{ namespace }}", pod=~"{{ target }}-[^-aeiou]{5,10}-[^-]+"}
      or kube_pod_status_phase{namespace="{{ namespace }}", pod=~"{{ target }}-[^-aeiou]{5,10}-[^-]+", phase=~"Pending|Running"} == 1
    )) * count(group by (query) (
      last_over_time(anomaly_score{namespace="{{ namespace }}", pod=~"{{ target }}(-primary)?-[^-aeiou]{5,10}-[^-]+", detector=~"(peers|siblings).*"}[1h])
    ))
