# Made by scripts/render_rules.py from exporter/alerting. Edit that instead.
#
# The alerts of anomaly-exporter. Each links to its entry in the runbook, which the exporter serves.
# If your team reaches that at another address, replace the one in each runbook_url.
#
# The rules tell installations and replicas apart by three labels, which the scrape job sets:
#   anomaly_exporter  the installation
#   anomaly_shard     "I/N", if it is sharded
#   anomaly_replica   the process
apiVersion: 1
groups:
- orgId: 1
  name: anomalies
  folder: Anomalies
  interval: 30s
  rules:
  - uid: anomaly-91f8fc1542d4
    title: AnomalyWidespread
    condition: B
    data:
    - refId: A
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: |
          count by (anomaly_exporter, query, detector) (
            max without (anomaly_replica, anomaly_shard) (anomaly_score > 1 unless anomaly_flag == 0)
          )
          >= clamp_min(
            0.25 * count by (anomaly_exporter, query, detector) (
              max without (anomaly_replica, anomaly_shard) (anomaly_score)
            ),
            5
          )
        instant: true
        range: false
    - refId: holds
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: holds
        expr: |
          0 * (
          count by (anomaly_exporter, query, detector) (
            max without (anomaly_replica, anomaly_shard) (anomaly_score > 1 unless anomaly_flag == 0)
          )
          >= clamp_min(
            0.25 * count by (anomaly_exporter, query, detector) (
              max without (anomaly_replica, anomaly_shard) (anomaly_score)
            ),
            5
          )
          ) + 1
          or 0 * last_over_time((
          count by (anomaly_exporter, query, detector) (
            max without (anomaly_replica, anomaly_shard) (anomaly_score > 1 unless anomaly_flag == 0)
          )
          >= clamp_min(
            0.25 * count by (anomaly_exporter, query, detector) (
              max without (anomaly_replica, anomaly_shard) (anomaly_score)
            ),
            5
          )
          )[7m:1m])
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: B
        type: math
        expression: $holds
    for: 6m
    keepFiringFor: 5m
    noDataState: OK
    execErrState: Error
    labels:
      severity: critical
    annotations:
      summary: |-
        {{- $value := 0.0 }}
        {{- with $values.B }}{{ $labels = .Labels }}
          {{- if .Value }}{{ with $values.A }}{{ $value = .Value }}{{ end }}{{ end }}
        {{- end -}}
        {{ if $value }}{{ printf "%.0f" $value }}{{ else }}Many{{ end }} series of {{ $labels.query }} are anomalous at once.
      description: That is a quarter of them or more. Look for a cause that they share.
      chart_url: |-
        {{- $value := 0.0 }}
        {{- with $values.B }}{{ $labels = .Labels }}
          {{- if .Value }}{{ with $values.A }}{{ $value = .Value }}{{ end }}{{ end }}
        {{- end -}}
        {{ externalURL }}d/anomaly-exporter?var-query={{ urlquery $labels.query }}
      runbook_url: http://127.0.0.1:9855/runbook#anomalywidespread
  - uid: anomaly-10055303c28d
    title: AnomalySevere
    condition: B
    data:
    - refId: A
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: |
          label_replace(label_replace(label_replace(label_replace(
            max without (anomaly_replica, anomaly_shard, series_severity, series_alertname, series_alertstate, series_grafana_folder) (
              anomaly_score > 3 unless anomaly_flag == 0
            ),
            "series_severity", "$1", "severity", "(?s)(.+)"),
            "series_alertname", "$1", "alertname", "(?s)(.+)"),
            "series_alertstate", "$1", "alertstate", "(?s)(.+)"),
            "series_grafana_folder", "$1", "grafana_folder", "(?s)(.+)")
        instant: true
        range: false
    - refId: holds
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: holds
        expr: |
          0 * (
          label_replace(label_replace(label_replace(label_replace(
            max without (anomaly_replica, anomaly_shard, series_severity, series_alertname, series_alertstate, series_grafana_folder) (
              anomaly_score > 3 unless anomaly_flag == 0
            ),
            "series_severity", "$1", "severity", "(?s)(.+)"),
            "series_alertname", "$1", "alertname", "(?s)(.+)"),
            "series_alertstate", "$1", "alertstate", "(?s)(.+)"),
            "series_grafana_folder", "$1", "grafana_folder", "(?s)(.+)")
          ) + 1
          or 0 * last_over_time((
          label_replace(label_replace(label_replace(label_replace(
            max without (anomaly_replica, anomaly_shard, series_severity, series_alertname, series_alertstate, series_grafana_folder) (
              anomaly_score > 3 unless anomaly_flag == 0
            ),
            "series_severity", "$1", "severity", "(?s)(.+)"),
            "series_alertname", "$1", "alertname", "(?s)(.+)"),
            "series_alertstate", "$1", "alertstate", "(?s)(.+)"),
            "series_grafana_folder", "$1", "grafana_folder", "(?s)(.+)")
          )[7m:1m])
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: B
        type: math
        expression: $holds
    - refId: now
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: now
        expr: |
          label_replace(label_replace(label_replace(label_replace(
            max without (anomaly_replica, anomaly_shard, series_severity, series_alertname, series_alertstate, series_grafana_folder) (
              anomaly_value unless anomaly_flag == 0
            ),
            "series_severity", "$1", "severity", "(?s)(.+)"),
            "series_alertname", "$1", "alertname", "(?s)(.+)"),
            "series_alertstate", "$1", "alertstate", "(?s)(.+)"),
            "series_grafana_folder", "$1", "grafana_folder", "(?s)(.+)")
          or on () vector(NaN)
        instant: true
        range: false
    - refId: lower
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: lower
        expr: |
          label_replace(label_replace(label_replace(label_replace(
            max without (anomaly_replica, anomaly_shard, series_severity, series_alertname, series_alertstate, series_grafana_folder) (
              anomaly_lower unless anomaly_flag == 0
            ),
            "series_severity", "$1", "severity", "(?s)(.+)"),
            "series_alertname", "$1", "alertname", "(?s)(.+)"),
            "series_alertstate", "$1", "alertstate", "(?s)(.+)"),
            "series_grafana_folder", "$1", "grafana_folder", "(?s)(.+)")
          or on () vector(NaN)
        instant: true
        range: false
    - refId: upper
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: upper
        expr: |
          label_replace(label_replace(label_replace(label_replace(
            max without (anomaly_replica, anomaly_shard, series_severity, series_alertname, series_alertstate, series_grafana_folder) (
              anomaly_upper unless anomaly_flag == 0
            ),
            "series_severity", "$1", "severity", "(?s)(.+)"),
            "series_alertname", "$1", "alertname", "(?s)(.+)"),
            "series_alertstate", "$1", "alertstate", "(?s)(.+)"),
            "series_grafana_folder", "$1", "grafana_folder", "(?s)(.+)")
          or on () vector(NaN)
        instant: true
        range: false
    - refId: episode
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: episode
        expr: |
          max without (exported_reason) (label_replace(label_replace(
          label_replace(label_replace(label_replace(label_replace(
            max without (anomaly_replica, anomaly_shard, series_severity, series_alertname, series_alertstate, series_grafana_folder) (
              anomaly_episode_info
            ),
            "series_severity", "$1", "severity", "(?s)(.+)"),
            "series_alertname", "$1", "alertname", "(?s)(.+)"),
            "series_alertstate", "$1", "alertstate", "(?s)(.+)"),
            "series_grafana_folder", "$1", "grafana_folder", "(?s)(.+)"),
            "anomaly_reason", "$1", "reason", "(.*)"),
            "reason", "$1", "exported_reason", "(?s)(.*)"))
          or on () vector(NaN)
        instant: true
        range: false
    for: 6m
    keepFiringFor: 5m
    noDataState: OK
    execErrState: Error
    labels:
      severity: critical
    annotations:
      summary: |-
        {{- $value := 0.0 }}
        {{- with $values.B }}{{ $labels = .Labels }}
          {{- if .Value }}{{ with $values.A }}{{ $value = .Value }}{{ end }}{{ end }}
        {{- end -}}
        {{- $labels.query }}{{ $before := "{" }}
        {{- range $name, $text := $labels }}
          {{- if not (eq $name "query" "detector" "anomaly_exporter" "series_severity" "series_alertname" "series_alertstate" "series_grafana_folder") }}
            {{- printf "%s%s=%q" $before $name $text }}{{ $before = ", " }}
          {{- end }}
        {{- end }}{{ if eq $before ", " }}}{{ end }} has been far from normal for 6 minutes or more.
      description: |-
        {{- $value := 0.0 }}
        {{- with $values.B }}{{ $labels = .Labels }}
          {{- if .Value }}{{ with $values.A }}{{ $value = .Value }}{{ end }}{{ end }}
        {{- end -}}
        {{- define "number" }}
          {{- if or (ge . 1e5) (le . -1e5) }}{{ humanize . }}{{ else }}{{ printf "%.5g" . }}{{ end }}
        {{- end }}
        {{- $now := false }}{{ $lower := false }}{{ $upper := false }}{{ $reason := "" }}
        {{- with $values.now }}{{ if eq .Value .Value }}{{ $now = . }}{{ end }}{{ end }}
        {{- with $values.lower }}{{ if eq .Value .Value }}{{ $lower = . }}{{ end }}{{ end }}
        {{- with $values.upper }}{{ if eq .Value .Value }}{{ $upper = . }}{{ end }}{{ end }}
        {{- with $values.episode }}{{ $reason = index .Labels "anomaly_reason" }}
          {{- range $name, $_ := .Labels }}
            {{- if not (or (index $labels $name) (eq $name "anomaly_reason")) }}{{ $reason = "" }}{{ end }}
          {{- end }}
        {{- end }}
        {{- if $now }}It is {{ template "number" $now.Value }}
          {{- if and $lower $upper }}
            {{- if gt $now.Value $upper.Value }}, above
            {{- else if lt $now.Value $lower.Value }}, below
            {{- else }}, within
            {{- end }} its expected range of {{ template "number" $lower.Value }}
            {{- " to " }}{{ template "number" $upper.Value }}
          {{- end }}. {{ end }}
        {{- if $reason }}Reason: {{ $reason }}. {{ end }}{{ if $value }}The detector {{ $labels.detector }} scores it {{ printf "%.1f" $value }}, where above 1 is anomalous.{{ else }}It is no longer that far from normal.{{ end }}
      chart_url: |-
        {{- $value := 0.0 }}
        {{- with $values.B }}{{ $labels = .Labels }}
          {{- if .Value }}{{ with $values.A }}{{ $value = .Value }}{{ end }}{{ end }}
        {{- end -}}
        {{- $matchers := "" }}{{ $comma := "" }}
        {{- range $name, $text := $labels }}{{ if not (eq $name "series_severity" "series_alertname" "series_alertstate" "series_grafana_folder") }}
          {{- $matchers = printf `%s%s%s="%s"` $matchers $comma $name $text }}{{ $comma = "," }}
        {{- end }}{{ end -}}
        {{ externalURL }}d/anomaly-exporter?var-query={{ urlquery $labels.query }}&var-series={{ urlquery $matchers }}
      runbook_url: http://127.0.0.1:9855/runbook#anomalysevere
  - uid: anomaly-4b6fb08158ec
    title: AnomalySustained
    condition: B
    data:
    - refId: A
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: |
          label_replace(label_replace(label_replace(label_replace(
            max without (anomaly_replica, anomaly_shard, series_severity, series_alertname, series_alertstate, series_grafana_folder) (
              anomaly_flag == 1
            ),
            "series_severity", "$1", "severity", "(?s)(.+)"),
            "series_alertname", "$1", "alertname", "(?s)(.+)"),
            "series_alertstate", "$1", "alertstate", "(?s)(.+)"),
            "series_grafana_folder", "$1", "grafana_folder", "(?s)(.+)")
        instant: true
        range: false
    - refId: holds
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: holds
        expr: |
          0 * (
          label_replace(label_replace(label_replace(label_replace(
            max without (anomaly_replica, anomaly_shard, series_severity, series_alertname, series_alertstate, series_grafana_folder) (
              anomaly_flag == 1
            ),
            "series_severity", "$1", "severity", "(?s)(.+)"),
            "series_alertname", "$1", "alertname", "(?s)(.+)"),
            "series_alertstate", "$1", "alertstate", "(?s)(.+)"),
            "series_grafana_folder", "$1", "grafana_folder", "(?s)(.+)")
          ) + 1
          or 0 * last_over_time((
          label_replace(label_replace(label_replace(label_replace(
            max without (anomaly_replica, anomaly_shard, series_severity, series_alertname, series_alertstate, series_grafana_folder) (
              anomaly_flag == 1
            ),
            "series_severity", "$1", "severity", "(?s)(.+)"),
            "series_alertname", "$1", "alertname", "(?s)(.+)"),
            "series_alertstate", "$1", "alertstate", "(?s)(.+)"),
            "series_grafana_folder", "$1", "grafana_folder", "(?s)(.+)")
          )[7m:1m])
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: B
        type: math
        expression: $holds
    - refId: now
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: now
        expr: |
          label_replace(label_replace(label_replace(label_replace(
            max without (anomaly_replica, anomaly_shard, series_severity, series_alertname, series_alertstate, series_grafana_folder) (
              anomaly_value unless anomaly_flag == 0
            ),
            "series_severity", "$1", "severity", "(?s)(.+)"),
            "series_alertname", "$1", "alertname", "(?s)(.+)"),
            "series_alertstate", "$1", "alertstate", "(?s)(.+)"),
            "series_grafana_folder", "$1", "grafana_folder", "(?s)(.+)")
          or on () vector(NaN)
        instant: true
        range: false
    - refId: lower
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: lower
        expr: |
          label_replace(label_replace(label_replace(label_replace(
            max without (anomaly_replica, anomaly_shard, series_severity, series_alertname, series_alertstate, series_grafana_folder) (
              anomaly_lower unless anomaly_flag == 0
            ),
            "series_severity", "$1", "severity", "(?s)(.+)"),
            "series_alertname", "$1", "alertname", "(?s)(.+)"),
            "series_alertstate", "$1", "alertstate", "(?s)(.+)"),
            "series_grafana_folder", "$1", "grafana_folder", "(?s)(.+)")
          or on () vector(NaN)
        instant: true
        range: false
    - refId: upper
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: upper
        expr: |
          label_replace(label_replace(label_replace(label_replace(
            max without (anomaly_replica, anomaly_shard, series_severity, series_alertname, series_alertstate, series_grafana_folder) (
              anomaly_upper unless anomaly_flag == 0
            ),
            "series_severity", "$1", "severity", "(?s)(.+)"),
            "series_alertname", "$1", "alertname", "(?s)(.+)"),
            "series_alertstate", "$1", "alertstate", "(?s)(.+)"),
            "series_grafana_folder", "$1", "grafana_folder", "(?s)(.+)")
          or on () vector(NaN)
        instant: true
        range: false
    - refId: episode
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: episode
        expr: |
          max without (exported_reason) (label_replace(label_replace(
          label_replace(label_replace(label_replace(label_replace(
            max without (anomaly_replica, anomaly_shard, series_severity, series_alertname, series_alertstate, series_grafana_folder) (
              anomaly_episode_info
            ),
            "series_severity", "$1", "severity", "(?s)(.+)"),
            "series_alertname", "$1", "alertname", "(?s)(.+)"),
            "series_alertstate", "$1", "alertstate", "(?s)(.+)"),
            "series_grafana_folder", "$1", "grafana_folder", "(?s)(.+)"),
            "anomaly_reason", "$1", "reason", "(.*)"),
            "reason", "$1", "exported_reason", "(?s)(.*)"))
          or on () vector(NaN)
        instant: true
        range: false
    for: 10m
    keepFiringFor: 5m
    noDataState: OK
    execErrState: Error
    labels:
      severity: warning
    annotations:
      summary: |-
        {{- $value := 0.0 }}
        {{- with $values.B }}{{ $labels = .Labels }}
          {{- if .Value }}{{ with $values.A }}{{ $value = .Value }}{{ end }}{{ end }}
        {{- end -}}
        {{- $labels.query }}{{ $before := "{" }}
        {{- range $name, $text := $labels }}
          {{- if not (eq $name "query" "detector" "anomaly_exporter" "series_severity" "series_alertname" "series_alertstate" "series_grafana_folder") }}
            {{- printf "%s%s=%q" $before $name $text }}{{ $before = ", " }}
          {{- end }}
        {{- end }}{{ if eq $before ", " }}}{{ end }} has been anomalous for 10 minutes or more.
      description: |-
        {{- $value := 0.0 }}
        {{- with $values.B }}{{ $labels = .Labels }}
          {{- if .Value }}{{ with $values.A }}{{ $value = .Value }}{{ end }}{{ end }}
        {{- end -}}
        {{- define "number" }}
          {{- if or (ge . 1e5) (le . -1e5) }}{{ humanize . }}{{ else }}{{ printf "%.5g" . }}{{ end }}
        {{- end }}
        {{- $now := false }}{{ $lower := false }}{{ $upper := false }}{{ $reason := "" }}
        {{- with $values.now }}{{ if eq .Value .Value }}{{ $now = . }}{{ end }}{{ end }}
        {{- with $values.lower }}{{ if eq .Value .Value }}{{ $lower = . }}{{ end }}{{ end }}
        {{- with $values.upper }}{{ if eq .Value .Value }}{{ $upper = . }}{{ end }}{{ end }}
        {{- with $values.episode }}{{ $reason = index .Labels "anomaly_reason" }}
          {{- range $name, $_ := .Labels }}
            {{- if not (or (index $labels $name) (eq $name "anomaly_reason")) }}{{ $reason = "" }}{{ end }}
          {{- end }}
        {{- end }}
        {{- if $now }}It is {{ template "number" $now.Value }}
          {{- if and $lower $upper }}
            {{- if gt $now.Value $upper.Value }}, above
            {{- else if lt $now.Value $lower.Value }}, below
            {{- else }}, within
            {{- end }} its expected range of {{ template "number" $lower.Value }}
            {{- " to " }}{{ template "number" $upper.Value }}
          {{- end }}. {{ end }}
        {{- if $reason }}Reason: {{ $reason }}. {{ end }}The detector is {{ $labels.detector }}.
      chart_url: |-
        {{- $value := 0.0 }}
        {{- with $values.B }}{{ $labels = .Labels }}
          {{- if .Value }}{{ with $values.A }}{{ $value = .Value }}{{ end }}{{ end }}
        {{- end -}}
        {{- $matchers := "" }}{{ $comma := "" }}
        {{- range $name, $text := $labels }}{{ if not (eq $name "series_severity" "series_alertname" "series_alertstate" "series_grafana_folder") }}
          {{- $matchers = printf `%s%s%s="%s"` $matchers $comma $name $text }}{{ $comma = "," }}
        {{- end }}{{ end -}}
        {{ externalURL }}d/anomaly-exporter?var-query={{ urlquery $labels.query }}&var-series={{ urlquery $matchers }}
      runbook_url: http://127.0.0.1:9855/runbook#anomalysustained
  - uid: anomaly-b2a2498f26c0
    title: AnomalyMissing
    condition: B
    data:
    - refId: A
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: |
          label_replace(label_replace(label_replace(label_replace(
            max without (anomaly_replica, anomaly_shard, series_severity, series_alertname, series_alertstate, series_grafana_folder) (
              anomaly_missing == 1
            ),
            "series_severity", "$1", "severity", "(?s)(.+)"),
            "series_alertname", "$1", "alertname", "(?s)(.+)"),
            "series_alertstate", "$1", "alertstate", "(?s)(.+)"),
            "series_grafana_folder", "$1", "grafana_folder", "(?s)(.+)")
        instant: true
        range: false
    - refId: holds
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: holds
        expr: |
          0 * (
          label_replace(label_replace(label_replace(label_replace(
            max without (anomaly_replica, anomaly_shard, series_severity, series_alertname, series_alertstate, series_grafana_folder) (
              anomaly_missing == 1
            ),
            "series_severity", "$1", "severity", "(?s)(.+)"),
            "series_alertname", "$1", "alertname", "(?s)(.+)"),
            "series_alertstate", "$1", "alertstate", "(?s)(.+)"),
            "series_grafana_folder", "$1", "grafana_folder", "(?s)(.+)")
          ) + 1
          or 0 * last_over_time((
          label_replace(label_replace(label_replace(label_replace(
            max without (anomaly_replica, anomaly_shard, series_severity, series_alertname, series_alertstate, series_grafana_folder) (
              anomaly_missing == 1
            ),
            "series_severity", "$1", "severity", "(?s)(.+)"),
            "series_alertname", "$1", "alertname", "(?s)(.+)"),
            "series_alertstate", "$1", "alertstate", "(?s)(.+)"),
            "series_grafana_folder", "$1", "grafana_folder", "(?s)(.+)")
          )[7m:1m])
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: B
        type: math
        expression: $holds
    for: 5m
    keepFiringFor: 5m
    noDataState: OK
    execErrState: Error
    labels:
      severity: warning
    annotations:
      summary: |-
        {{- $value := 0.0 }}
        {{- with $values.B }}{{ $labels = .Labels }}
          {{- if .Value }}{{ with $values.A }}{{ $value = .Value }}{{ end }}{{ end }}
        {{- end -}}
        {{- $labels.query }}{{ $before := "{" }}
        {{- range $name, $text := $labels }}
          {{- if not (eq $name "query" "detector" "anomaly_exporter" "series_severity" "series_alertname" "series_alertstate" "series_grafana_folder") }}
            {{- printf "%s%s=%q" $before $name $text }}{{ $before = ", " }}
          {{- end }}
        {{- end }}{{ if eq $before ", " }}}{{ end }} is missing.
      description: The query still succeeds, but no longer returns this series. Look for a target that is gone, or a metric that was renamed.
      chart_url: |-
        {{- $value := 0.0 }}
        {{- with $values.B }}{{ $labels = .Labels }}
          {{- if .Value }}{{ with $values.A }}{{ $value = .Value }}{{ end }}{{ end }}
        {{- end -}}
        {{- $matchers := "" }}{{ $comma := "" }}
        {{- range $name, $text := $labels }}{{ if not (eq $name "series_severity" "series_alertname" "series_alertstate" "series_grafana_folder") }}
          {{- $matchers = printf `%s%s%s="%s"` $matchers $comma $name $text }}{{ $comma = "," }}
        {{- end }}{{ end -}}
        {{ externalURL }}d/anomaly-exporter?var-query={{ urlquery $labels.query }}&var-series={{ urlquery $matchers }}
      runbook_url: http://127.0.0.1:9855/runbook#anomalymissing
- orgId: 1
  name: anomaly-exporter
  folder: Anomalies
  interval: 30s
  rules:
  - uid: anomaly-b0e375f44317
    title: AnomalyExporterDown
    condition: B
    data:
    - refId: A
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: |
          group by (anomaly_exporter) (
            last_over_time(up{anomaly_exporter!=""}[1d])
            or last_over_time(up{job="anomaly-exporter"}[1d])
            or last_over_time(anomaly_exporter_build_info[1d])
          )
          unless group by (anomaly_exporter) (
            up{anomaly_exporter!=""} == 1 or up{job="anomaly-exporter"} == 1 or anomaly_exporter_build_info
          )
          unless (
            group(up{anomaly_exporter!=""}) unless on () up{job="anomaly-exporter", anomaly_exporter=""}
          )
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: B
        type: math
        expression: is_number($A)
    for: 5m
    keepFiringFor: 0s
    noDataState: OK
    execErrState: Error
    labels:
      severity: critical
    annotations:
      summary: |-
        {{- $value := 0.0 }}
        {{- with $values.B }}{{ $labels = .Labels }}
          {{- if .Value }}{{ with $values.A }}{{ $value = .Value }}{{ end }}{{ end }}
        {{- end -}}
        No replica of {{ or (index $labels "anomaly_exporter") "anomaly-exporter" }} can be scraped.
      description: None of its anomaly alerts can fire. Look at its process or its Pods. If it was removed on purpose, silence this for a day.
      runbook_url: http://127.0.0.1:9855/runbook#anomalyexporterdown
  - uid: anomaly-b177c2daf2eb
    title: AnomalyExporterAbsent
    condition: B
    data:
    - refId: A
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: |
          absent_over_time(up{job="anomaly-exporter"}[1d])
          unless on () last_over_time(up{anomaly_exporter!=""}[1d])
          unless on () last_over_time(anomaly_exporter_build_info[1d])
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: B
        type: math
        expression: is_number($A)
    for: 5m
    keepFiringFor: 0s
    noDataState: OK
    execErrState: Error
    labels:
      severity: critical
    annotations:
      summary: Prometheus does not scrape any anomaly-exporter.
      description: No anomaly alert can fire. Check the scrape config or the PodMonitor.
      runbook_url: http://127.0.0.1:9855/runbook#anomalyexporterabsent
  - uid: anomaly-6db582bf8437
    title: AnomalyExporterShardMissing
    condition: B
    data:
    - refId: A
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: |
          group by (anomaly_exporter, shards) (
            label_replace(up{anomaly_shard=~".+/.+"} == 1, "shards", "$1", "anomaly_shard", ".+/(.+)")
          )
          unless count_values by (anomaly_exporter) (
            "shards",
            count by (anomaly_exporter) (
              group by (anomaly_exporter, anomaly_shard) (up{anomaly_shard=~".+/.+"} == 1)
            )
          )
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: B
        type: math
        expression: is_number($A)
    for: 5m
    keepFiringFor: 0s
    noDataState: OK
    execErrState: Error
    labels:
      severity: critical
    annotations:
      summary: |-
        {{- $value := 0.0 }}
        {{- with $values.B }}{{ $labels = .Labels }}
          {{- if .Value }}{{ with $values.A }}{{ $value = .Value }}{{ end }}{{ end }}
        {{- end -}}
        Not all {{ $labels.shards }} shards of {{ or (index $labels "anomaly_exporter") "anomaly-exporter" }} can be scraped.
      description: A missing shard's series are not scored. Look for a Pod that is down or pending, or fewer replicas than shards.
      runbook_url: http://127.0.0.1:9855/runbook#anomalyexportershardmissing
  - uid: anomaly-3177d371b759
    title: AnomalyExporterReplicaDown
    condition: B
    data:
    - refId: A
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: |
          (up{anomaly_exporter!=""} or up{job="anomaly-exporter"}) == 0
          and on (anomaly_exporter, anomaly_shard)
          (up{anomaly_exporter!=""} or up{job="anomaly-exporter"}) == 1
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: B
        type: math
        expression: is_number($A)
    for: 15m
    keepFiringFor: 0s
    noDataState: OK
    execErrState: Error
    labels:
      severity: warning
    annotations:
      summary: |-
        {{- $value := 0.0 }}
        {{- with $values.B }}{{ $labels = .Labels }}
          {{- if .Value }}{{ with $values.A }}{{ $value = .Value }}{{ end }}{{ end }}
        {{- end -}}
        The replica {{ or (index $labels "anomaly_replica") $labels.instance }} cannot be scraped.
      description: Another replica covers for it.
      runbook_url: http://127.0.0.1:9855/runbook#anomalyexporterreplicadown
  - uid: anomaly-1ca1335fa5ee
    title: AnomalyExporterQueryFailing
    condition: B
    data:
    - refId: A
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: |
          group by (anomaly_exporter, query) (
            avg_over_time(anomaly_exporter_query_up[5m]) < 0.5 and anomaly_exporter_query_up
          )
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: B
        type: math
        expression: is_number($A)
    for: 5m
    keepFiringFor: 0s
    noDataState: OK
    execErrState: Error
    labels:
      severity: warning
    annotations:
      summary: |-
        {{- $value := 0.0 }}
        {{- with $values.B }}{{ $labels = .Labels }}
          {{- if .Value }}{{ with $values.A }}{{ $value = .Value }}{{ end }}{{ end }}
        {{- end -}}
        Most polls of {{ $labels.query }} fail.
      description: The exporter's log has the error, and anomaly_exporter_errors_total its kind.
      runbook_url: http://127.0.0.1:9855/runbook#anomalyexporterqueryfailing
  - uid: anomaly-65ed88442b9b
    title: AnomalyExporterQueryStale
    condition: B
    data:
    - refId: A
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: |
          max by (anomaly_exporter, query) (
            time() - anomaly_exporter_last_success_timestamp_seconds
              > 3 * anomaly_exporter_step_seconds + 120
            and anomaly_exporter_query_up == 1
          )
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: B
        type: math
        expression: is_number($A)
    for: 5m
    keepFiringFor: 0s
    noDataState: OK
    execErrState: Error
    labels:
      severity: warning
    annotations:
      summary: |-
        {{- $value := 0.0 }}
        {{- with $values.B }}{{ $labels = .Labels }}
          {{- if .Value }}{{ with $values.A }}{{ $value = .Value }}{{ end }}{{ end }}
        {{- end -}}
        {{ $labels.query }} was last polled {{ printf "%.0f" $value }} seconds ago, yet reports no error.
      description: The exporter is stuck or starved of CPU, or its clock is behind.
      runbook_url: http://127.0.0.1:9855/runbook#anomalyexporterquerystale
  - uid: anomaly-0928bdf8109a
    title: AnomalyExporterQueryUnscored
    condition: B
    data:
    - refId: A
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: |
          group by (anomaly_exporter, query) (
            max by (anomaly_exporter, query) (
              max_over_time(anomaly_exporter_series{state=~"ok|anomalous"}[10m])
            ) == 0
            unless on (anomaly_exporter, query) max_over_time(anomaly_missing[10m])
            or max by (anomaly_exporter, anomaly_shard, query) (
              max_over_time(anomaly_exporter_warmup_progress_ratio[10m])
            ) < 1
          )
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: B
        type: math
        expression: is_number($A)
    for: 10m
    keepFiringFor: 0s
    noDataState: OK
    execErrState: Error
    labels:
      severity: warning
    annotations:
      summary: |-
        {{- $value := 0.0 }}
        {{- with $values.B }}{{ $labels = .Labels }}
          {{- if .Value }}{{ with $values.A }}{{ $value = .Value }}{{ end }}{{ end }}
        {{- end -}}
        {{ $labels.query }} yields no scores.
      description: It returns nothing, its series are too young, or a shard never ends its warm-up. See anomaly_exporter_series.
      runbook_url: http://127.0.0.1:9855/runbook#anomalyexporterqueryunscored
  - uid: anomaly-0f5fae570db9
    title: AnomalyExporterDroppingSeries
    condition: B
    data:
    - refId: A
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: |
          group by (anomaly_exporter, query, reason) (
            increase(anomaly_exporter_series_dropped_total[15m]) > 0
          )
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: B
        type: math
        expression: is_number($A)
    for: 5m
    keepFiringFor: 0s
    noDataState: OK
    execErrState: Error
    labels:
      severity: warning
    annotations:
      summary: |-
        {{- $value := 0.0 }}
        {{- with $values.B }}{{ $labels = .Labels }}
          {{- if .Value }}{{ with $values.A }}{{ $value = .Value }}{{ end }}{{ end }}
        {{- end -}}
        Some series of {{ $labels.query }} are not scored, because of {{ $labels.reason }}.
      description: Run `anomaly-exporter check --online` for the count and the remedy.
      runbook_url: http://127.0.0.1:9855/runbook#anomalyexporterdroppingseries
  - uid: anomaly-85893677b1a6
    title: AnomalyExporterDetectorFailing
    condition: B
    data:
    - refId: A
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: |
          group by (anomaly_exporter, query) (
            increase(anomaly_exporter_errors_total{kind="detector"}[15m]) > 0
          )
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: B
        type: math
        expression: is_number($A)
    for: 5m
    keepFiringFor: 0s
    noDataState: OK
    execErrState: Error
    labels:
      severity: warning
    annotations:
      summary: |-
        {{- $value := 0.0 }}
        {{- with $values.B }}{{ $labels = .Labels }}
          {{- if .Value }}{{ with $values.A }}{{ $value = .Value }}{{ end }}{{ end }}
        {{- end -}}
        A detector failed on a series of {{ $labels.query }}.
      description: That series has no score until it is learned again. The exporter's log names it.
      runbook_url: http://127.0.0.1:9855/runbook#anomalyexporterdetectorfailing
  - uid: anomaly-76cfc97865b4
    title: AnomalyExporterConfigRejected
    condition: B
    data:
    - refId: A
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: group by (anomaly_exporter) (anomaly_exporter_config_last_reload_successful == 0)
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: B
        type: math
        expression: is_number($A)
    for: 5m
    keepFiringFor: 0s
    noDataState: OK
    execErrState: Error
    labels:
      severity: warning
    annotations:
      summary: |-
        {{- $value := 0.0 }}
        {{- with $values.B }}{{ $labels = .Labels }}
          {{- if .Value }}{{ with $values.A }}{{ $value = .Value }}{{ end }}{{ end }}
        {{- end -}}
        {{ or (index $labels "anomaly_exporter") "anomaly-exporter" }} rejected its new config.
      description: The old one still runs, but the next restart will fail. The exporter's log names the mistake.
      runbook_url: http://127.0.0.1:9855/runbook#anomalyexporterconfigrejected
  - uid: anomaly-201f36670eed
    title: AnomalyExporterIncludeRejected
    condition: B
    data:
    - refId: A
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: group by (anomaly_exporter, file) (anomaly_exporter_include_up == 0)
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: B
        type: math
        expression: is_number($A)
    for: 5m
    keepFiringFor: 0s
    noDataState: OK
    execErrState: Error
    labels:
      severity: warning
    annotations:
      summary: |-
        {{- $value := 0.0 }}
        {{- with $values.B }}{{ $labels = .Labels }}
          {{- if .Value }}{{ with $values.A }}{{ $value = .Value }}{{ end }}{{ end }}
        {{- end -}}
        {{ or (index $labels "anomaly_exporter") "anomaly-exporter" }} rejected the included file {{ $labels.file }}.
      description: Its last good version runs until a restart, and after that none of it. The exporter's log names the mistake.
      runbook_url: http://127.0.0.1:9855/runbook#anomalyexporterincluderejected
