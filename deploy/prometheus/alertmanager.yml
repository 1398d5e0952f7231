# Made by scripts/render_rules.py from exporter/alerting. Edit that instead.
#
# Alertmanager's routing for anomaly-exporter: one notification for each subject, whose incident
# holds back its other alerts. Give the two receivers their integrations or, in a config that you
# already have, add the routes and the inhibit_rules.
route:
  receiver: tickets
  routes:
  - matchers:
    - alertname =~ "Anomaly.*"
    - subject != ""
    group_by:
    - anomaly_exporter
    - subject
    routes:
    - matchers:
      - severity = "critical"
      receiver: pager
  - matchers:
    - alertname =~ "AnomalyExporter.*"
    group_by:
    - anomaly_exporter
    - alertname
    routes:
    - matchers:
      - severity = "critical"
      receiver: pager
  - matchers:
    - alertname =~ "Anomaly.*"
    group_by:
    - anomaly_exporter
    - query
    routes:
    - matchers:
      - severity = "critical"
      receiver: pager
receivers:
- name: tickets
- name: pager
inhibit_rules:
- source_matchers:
  - alertname = "AnomalyIncident"
  - subject != ""
  - severity = "critical"
  target_matchers:
  - alertname =~ "Anomaly.*"
  - alertname != "AnomalyIncident"
  equal:
  - anomaly_exporter
  - subject
- source_matchers:
  - alertname = "AnomalyIncident"
  - subject != ""
  - severity = "critical"
  target_matchers:
  - alertname =~ "Anomaly.*"
  - severity = "warning"
  equal:
  - anomaly_exporter
  - subject
- source_matchers:
  - alertname = "AnomalyIncident"
  - subject != ""
  - severity = "warning"
  target_matchers:
  - alertname =~ "Anomaly.*"
  - alertname != "AnomalyIncident"
  - severity = "warning"
  equal:
  - anomaly_exporter
  - subject
