# Made by scripts/render_rules.py from exporter/alerting. Edit that instead.
#
# Grafana's notification policies for anomaly-exporter: one notification for each subject.
# Provisioning this file replaces ALL of your policies. If you have some, add these routes to them.
apiVersion: 1
policies:
- orgId: 1
  receiver: grafana-default-email
  group_by:
  - grafana_folder
  - alertname
  routes:
  - object_matchers:
    - - alertname
      - =~
      - Anomaly.*
    - - subject
      - '!='
      - ''
    group_by:
    - anomaly_exporter
    - subject
  - object_matchers:
    - - alertname
      - =~
      - AnomalyExporter.*
    group_by:
    - anomaly_exporter
    - alertname
  - object_matchers:
    - - alertname
      - =~
      - Anomaly.*
    group_by:
    - anomaly_exporter
    - query
