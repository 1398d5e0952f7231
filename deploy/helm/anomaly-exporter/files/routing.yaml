# Made by scripts/render_rules.py from exporter/alerting. Edit that instead.
#
route:
  receiver: tickets
  routes:
  - matchers:
    - name: alertname
      matchType: =~
      value: Anomaly.*
    - name: subject
      matchType: '!='
      value: ''
    groupBy:
    - anomaly_exporter
    - subject
    routes:
    - matchers:
      - name: severity
        matchType: '='
        value: critical
      receiver: pager
  - matchers:
    - name: alertname
      matchType: =~
      value: AnomalyExporter.*
    groupBy:
    - anomaly_exporter
    - alertname
    routes:
    - matchers:
      - name: severity
        matchType: '='
        value: critical
      receiver: pager
  - matchers:
    - name: alertname
      matchType: =~
      value: Anomaly.*
    groupBy:
    - anomaly_exporter
    - query
    routes:
    - matchers:
      - name: severity
        matchType: '='
        value: critical
      receiver: pager
  matchers:
  - name: alertname
    matchType: =~
    value: Anomaly.*
receivers:
- name: tickets
- name: pager
inhibitRules:
- sourceMatch:
  - name: alertname
    matchType: '='
    value: AnomalyIncident
  - name: subject
    matchType: '!='
    value: ''
  - name: severity
    matchType: '='
    value: critical
  targetMatch:
  - name: alertname
    matchType: =~
    value: Anomaly.*
  - name: alertname
    matchType: '!='
    value: AnomalyIncident
  equal:
  - anomaly_exporter
  - subject
- sourceMatch:
  - name: alertname
    matchType: '='
    value: AnomalyIncident
  - name: subject
    matchType: '!='
    value: ''
  - name: severity
    matchType: '='
    value: critical
  targetMatch:
  - name: alertname
    matchType: =~
    value: Anomaly.*
  - name: severity
    matchType: '='
    value: warning
  equal:
  - anomaly_exporter
  - subject
- sourceMatch:
  - name: alertname
    matchType: '='
    value: AnomalyIncident
  - name: subject
    matchType: '!='
    value: ''
  - name: severity
    matchType: '='
    value: warning
  targetMatch:
  - name: alertname
    matchType: =~
    value: Anomaly.*
  - name: alertname
    matchType: '!='
    value: AnomalyIncident
  - name: severity
    matchType: '='
    value: warning
  equal:
  - anomaly_exporter
  - subject
