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
  - uid: anomaly-7801e724341f
    title: AnomalyIncident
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
          0 * (count_over_time((
          # Several signals have gone wrong together.
          sum by (anomaly_exporter, subject) (max by (anomaly_exporter, subject, query, metric) (anomaly_signal_weight))
          >= clamp_min(
            count by (anomaly_exporter, subject) (max by (anomaly_exporter, subject, query, metric) (anomaly_signal_weight)) / 6,
            3
          )
          and count by (anomaly_exporter, subject) (
            max by (anomaly_exporter, subject, query, metric) (anomaly_signal_level) >= 2
          ) >= 2
          and max by (anomaly_exporter, subject) (anomaly_signal_level) == 3
          # Or one series is critical.
          or group by (anomaly_exporter, subject) (
            anomaly_score > 3
            # It has been flagged for some time, if need be by a replica that has since been replaced.
            and ignoring (anomaly_replica) (
              last_over_time(anomaly_flag[10m] offset 5m)
              or anomaly_score offset 5m > bool 1
            ) == 1
            unless min_over_time(anomaly_flag[5m]) == 0
            # At a step this long, the first sample has to be severe too.
            unless (
              anomaly_score offset 5m <= 3
              and on (anomaly_exporter, query) anomaly_exporter_step_seconds >= 300
            )
            and on (anomaly_exporter, query, subject) anomaly_signal_level
          )
          )[90s:30s]) >= 3) + 2
          or 0 * max_over_time((
          max by (anomaly_exporter, subject) (
            max by (anomaly_exporter, subject, query, metric, anomaly_shard) (anomaly_signal_level)
            or max by (anomaly_exporter, subject, query, metric, anomaly_shard) (last_over_time(anomaly_signal_level[1h]))
          ) > 0
          )[5m:1m]) + 1
          or 0 * max by (anomaly_exporter, subject) (anomaly_signal_level)
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: B
        type: threshold
        expression: A
        conditions:
        - evaluator:
            type: gt
            params:
            - 1.5
          unloadEvaluator:
            type: lt
            params:
            - 0.5
    - refId: signal1
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: signal1
        expr: |
          round(time() - (
          bottomk by (anomaly_exporter, subject) (1, bottomk by (anomaly_exporter, subject, query, metric) (1, anomaly_signal_onset_timestamp_seconds))
          ), 60)
          or on () vector(NaN)
        instant: true
        range: false
    - refId: signal2
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: signal2
        expr: |
          round(time() - (
          bottomk by (anomaly_exporter, subject) (2, bottomk by (anomaly_exporter, subject, query, metric) (1, anomaly_signal_onset_timestamp_seconds))
          unless on (anomaly_exporter, subject, query, metric) bottomk by (anomaly_exporter, subject) (1, bottomk by (anomaly_exporter, subject, query, metric) (1, anomaly_signal_onset_timestamp_seconds))
          ), 60)
          or on () vector(NaN)
        instant: true
        range: false
    - refId: signal3
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: signal3
        expr: |
          round(time() - (
          bottomk by (anomaly_exporter, subject) (3, bottomk by (anomaly_exporter, subject, query, metric) (1, anomaly_signal_onset_timestamp_seconds))
          unless on (anomaly_exporter, subject, query, metric) bottomk by (anomaly_exporter, subject) (2, bottomk by (anomaly_exporter, subject, query, metric) (1, anomaly_signal_onset_timestamp_seconds))
          ), 60)
          or on () vector(NaN)
        instant: true
        range: false
    for: 0m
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
        {{ $labels.subject }} is in trouble{{ $before := ": " }}{{ with $values.signal1 }}{{ if .Labels }}{{ $before }}{{ .Labels.query }}{{ $before = ", " }}{{ end }}{{ end }}{{ with $values.signal2 }}{{ if .Labels }}{{ $before }}{{ .Labels.query }}{{ $before = ", " }}{{ end }}{{ end }}{{ with $values.signal3 }}{{ if .Labels }}{{ $before }}{{ .Labels.query }}{{ $before = ", " }}{{ end }}{{ end }}.
      description: |-
        {{- $value := 0.0 }}
        {{- with $values.B }}{{ $labels = .Labels }}
          {{- if .Value }}{{ with $values.A }}{{ $value = .Value }}{{ end }}{{ end }}
        {{- end -}}
        {{ with $values.signal1 }}{{ if .Labels }}- {{ .Labels.anomaly_text }} ({{ humanizeDuration .Value | reReplaceAll "( 0[ms])+$" "" }})
        {{ end }}{{ end }}{{ with $values.signal2 }}{{ if .Labels }}- {{ .Labels.anomaly_text }} ({{ humanizeDuration .Value | reReplaceAll "( 0[ms])+$" "" }})
        {{ end }}{{ end }}{{ with $values.signal3 }}{{ if .Labels }}- {{ .Labels.anomaly_text }} ({{ humanizeDuration .Value | reReplaceAll "( 0[ms])+$" "" }})
        {{ end }}{{ end }}{{ with $values.signal1 }}{{ with index .Labels "anomaly_change" }}
        Change: {{ . }}.{{ end }}{{ end }}
      chart_url: |-
        {{- $value := 0.0 }}
        {{- with $values.B }}{{ $labels = .Labels }}
          {{- if .Value }}{{ with $values.A }}{{ $value = .Value }}{{ end }}{{ end }}
        {{- end -}}
        {{ $link := "" }}{{ with $values.signal1 }}{{ $link = index .Labels "anomaly_link" }}{{ end }}
        {{- with $link }}{{ . }}
        {{- else }}{{ externalURL }}d/anomaly-exporter?var-subject={{ urlquery $labels.subject }}{{ end }}
      runbook_url: http://127.0.0.1:9855/runbook#anomalyincident
  - uid: anomaly-334ac1fcb756
    title: AnomalyIncidentWarning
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
          0 * (count_over_time((
          # More than one signal is about to raise a warning of its own.
          count by (anomaly_exporter, subject) (
            max by (anomaly_exporter, subject, query, metric) (anomaly_signal_weight) == 1
          ) >= 2
          )[270s:30s]) >= 9) + 2
          or 0 * max_over_time((
          max by (anomaly_exporter, subject) (
            max by (anomaly_exporter, subject, query, metric, anomaly_shard) (anomaly_signal_level)
            or max by (anomaly_exporter, subject, query, metric, anomaly_shard) (last_over_time(anomaly_signal_level[1h]))
          ) > 0
          )[5m:1m]) + 1
          or 0 * max by (anomaly_exporter, subject) (anomaly_signal_level)
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: B
        type: threshold
        expression: A
        conditions:
        - evaluator:
            type: gt
            params:
            - 1.5
          unloadEvaluator:
            type: lt
            params:
            - 0.5
    - refId: signal1
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: signal1
        expr: |
          round(time() - (
          bottomk by (anomaly_exporter, subject) (1, bottomk by (anomaly_exporter, subject, query, metric) (1, anomaly_signal_onset_timestamp_seconds))
          ), 60)
          or on () vector(NaN)
        instant: true
        range: false
    - refId: signal2
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: signal2
        expr: |
          round(time() - (
          bottomk by (anomaly_exporter, subject) (2, bottomk by (anomaly_exporter, subject, query, metric) (1, anomaly_signal_onset_timestamp_seconds))
          unless on (anomaly_exporter, subject, query, metric) bottomk by (anomaly_exporter, subject) (1, bottomk by (anomaly_exporter, subject, query, metric) (1, anomaly_signal_onset_timestamp_seconds))
          ), 60)
          or on () vector(NaN)
        instant: true
        range: false
    - refId: signal3
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: signal3
        expr: |
          round(time() - (
          bottomk by (anomaly_exporter, subject) (3, bottomk by (anomaly_exporter, subject, query, metric) (1, anomaly_signal_onset_timestamp_seconds))
          unless on (anomaly_exporter, subject, query, metric) bottomk by (anomaly_exporter, subject) (2, bottomk by (anomaly_exporter, subject, query, metric) (1, anomaly_signal_onset_timestamp_seconds))
          ), 60)
          or on () vector(NaN)
        instant: true
        range: false
    for: 0m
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
        {{ $labels.subject }} is in trouble{{ $before := ": " }}{{ with $values.signal1 }}{{ if .Labels }}{{ $before }}{{ .Labels.query }}{{ $before = ", " }}{{ end }}{{ end }}{{ with $values.signal2 }}{{ if .Labels }}{{ $before }}{{ .Labels.query }}{{ $before = ", " }}{{ end }}{{ end }}{{ with $values.signal3 }}{{ if .Labels }}{{ $before }}{{ .Labels.query }}{{ $before = ", " }}{{ end }}{{ end }}.
      description: |-
        {{- $value := 0.0 }}
        {{- with $values.B }}{{ $labels = .Labels }}
          {{- if .Value }}{{ with $values.A }}{{ $value = .Value }}{{ end }}{{ end }}
        {{- end -}}
        {{ with $values.signal1 }}{{ if .Labels }}- {{ .Labels.anomaly_text }} ({{ humanizeDuration .Value | reReplaceAll "( 0[ms])+$" "" }})
        {{ end }}{{ end }}{{ with $values.signal2 }}{{ if .Labels }}- {{ .Labels.anomaly_text }} ({{ humanizeDuration .Value | reReplaceAll "( 0[ms])+$" "" }})
        {{ end }}{{ end }}{{ with $values.signal3 }}{{ if .Labels }}- {{ .Labels.anomaly_text }} ({{ humanizeDuration .Value | reReplaceAll "( 0[ms])+$" "" }})
        {{ end }}{{ end }}{{ with $values.signal1 }}{{ with index .Labels "anomaly_change" }}
        Change: {{ . }}.{{ end }}{{ end }}
      chart_url: |-
        {{- $value := 0.0 }}
        {{- with $values.B }}{{ $labels = .Labels }}
          {{- if .Value }}{{ with $values.A }}{{ $value = .Value }}{{ end }}{{ end }}
        {{- end -}}
        {{ $link := "" }}{{ with $values.signal1 }}{{ $link = index .Labels "anomaly_link" }}{{ end }}
        {{- with $link }}{{ . }}
        {{- else }}{{ externalURL }}d/anomaly-exporter?var-subject={{ urlquery $labels.subject }}{{ end }}
      runbook_url: http://127.0.0.1:9855/runbook#anomalyincident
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
          unless on (anomaly_exporter, query) anomaly_exporter_never_critical
          # Trouble in only a few subjects is left to their incidents.
          unless on (anomaly_exporter, query) count by (anomaly_exporter, query) (
            max by (anomaly_exporter, subject, query, metric) (anomaly_signal_level) > 0
          ) < 5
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
          unless on (anomaly_exporter, query) anomaly_exporter_never_critical
          # Trouble in only a few subjects is left to their incidents.
          unless on (anomaly_exporter, query) count by (anomaly_exporter, query) (
            max by (anomaly_exporter, subject, query, metric) (anomaly_signal_level) > 0
          ) < 5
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
          unless on (anomaly_exporter, query) anomaly_exporter_never_critical
          # Trouble in only a few subjects is left to their incidents.
          unless on (anomaly_exporter, query) count by (anomaly_exporter, query) (
            max by (anomaly_exporter, subject, query, metric) (anomaly_signal_level) > 0
          ) < 5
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
              anomaly_score > 3
              # It has been flagged for some time, if need be by a replica that has since been replaced.
              and ignoring (anomaly_replica) (
                last_over_time(anomaly_flag[10m] offset 5m)
                or anomaly_score offset 5m > bool 1
              ) == 1
              unless min_over_time(anomaly_flag[5m]) == 0
              # At a step this long, the first sample has to be severe too.
              unless (
                anomaly_score offset 5m <= 3
                and on (anomaly_exporter, query) anomaly_exporter_step_seconds >= 300
              )
              unless on (anomaly_exporter, query, subject) anomaly_signal_level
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
              anomaly_score > 3
              # It has been flagged for some time, if need be by a replica that has since been replaced.
              and ignoring (anomaly_replica) (
                last_over_time(anomaly_flag[10m] offset 5m)
                or anomaly_score offset 5m > bool 1
              ) == 1
              unless min_over_time(anomaly_flag[5m]) == 0
              # At a step this long, the first sample has to be severe too.
              unless (
                anomaly_score offset 5m <= 3
                and on (anomaly_exporter, query) anomaly_exporter_step_seconds >= 300
              )
              unless on (anomaly_exporter, query, subject) anomaly_signal_level
            ),
            "series_severity", "$1", "severity", "(?s)(.+)"),
            "series_alertname", "$1", "alertname", "(?s)(.+)"),
            "series_alertstate", "$1", "alertstate", "(?s)(.+)"),
            "series_grafana_folder", "$1", "grafana_folder", "(?s)(.+)")
          ) + 1
          or 0 * last_over_time((
          label_replace(label_replace(label_replace(label_replace(
            max without (anomaly_replica, anomaly_shard, series_severity, series_alertname, series_alertstate, series_grafana_folder) (
              anomaly_score > 3
              # It has been flagged for some time, if need be by a replica that has since been replaced.
              and ignoring (anomaly_replica) (
                last_over_time(anomaly_flag[10m] offset 5m)
                or anomaly_score offset 5m > bool 1
              ) == 1
              unless min_over_time(anomaly_flag[5m]) == 0
              # At a step this long, the first sample has to be severe too.
              unless (
                anomaly_score offset 5m <= 3
                and on (anomaly_exporter, query) anomaly_exporter_step_seconds >= 300
              )
              unless on (anomaly_exporter, query, subject) anomaly_signal_level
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
    - refId: onset
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: onset
        expr: |
          round(time() - (
          label_replace(label_replace(label_replace(label_replace(
            max without (anomaly_replica, anomaly_shard, series_severity, series_alertname, series_alertstate, series_grafana_folder) (
              anomaly_onset_timestamp_seconds
            ),
            "series_severity", "$1", "severity", "(?s)(.+)"),
            "series_alertname", "$1", "alertname", "(?s)(.+)"),
            "series_alertstate", "$1", "alertstate", "(?s)(.+)"),
            "series_grafana_folder", "$1", "grafana_folder", "(?s)(.+)")
          ), 60)
          or on () vector(NaN)
        instant: true
        range: false
    for: 1m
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
        {{ $labels.query }}{{ $before := "{" }}{{ range $name, $text := $labels }}
        {{- if not (match "^(query|detector|anomaly_exporter|severity|alertname|alertstate|grafana_folder|alertgroup)$" $name) }}
        {{- printf "%s%s=%q" $before (reReplaceAll "^series_(severity|alertname|alertstate|grafana_folder)$" "$1" $name) $text }}{{ $before = ", " }}
        {{- end }}{{ end }}{{ if eq $before ", " }}}{{ end }} is far from normal.
      description: |-
        {{- $value := 0.0 }}
        {{- with $values.B }}{{ $labels = .Labels }}
          {{- if .Value }}{{ with $values.A }}{{ $value = .Value }}{{ end }}{{ end }}
        {{- end -}}
        {{ $own := false }}{{ with $values.onset }}{{ if .Labels }}{{ $own = . }}{{ end }}
        {{- range $name, $_ := .Labels }}
        {{- if not (or (index $labels $name) (match "^(detector|anomaly_(text|link|change))$" $name)) }}
        {{- $own = false }}{{ end }}{{ end }}{{ end }}{{ with $own }}It {{ .Labels.anomaly_text }} ({{ humanizeDuration .Value | reReplaceAll "( 0[ms])+$" "" }}).{{ with index .Labels "anomaly_change" }}
        Change: {{ . }}.{{ end }}{{ end }}
      chart_url: |-
        {{- $value := 0.0 }}
        {{- with $values.B }}{{ $labels = .Labels }}
          {{- if .Value }}{{ with $values.A }}{{ $value = .Value }}{{ end }}{{ end }}
        {{- end -}}
        {{ $own := false }}{{ with $values.onset }}{{ if .Labels }}{{ $own = . }}{{ end }}
        {{- range $name, $_ := .Labels }}
        {{- if not (or (index $labels $name) (match "^(detector|anomaly_(text|link|change))$" $name)) }}
        {{- $own = false }}{{ end }}{{ end }}{{ end }}{{ $m := "" }}{{ range $name, $text := $labels }}{{ if not (match "^(severity|alertname|alertstate|grafana_folder|alertgroup)$" $name) }}
        {{- $m = printf `%s%s%s="%s"` $m (and $m ",") (reReplaceAll "^series_(severity|alertname|alertstate|grafana_folder)$" "$1" $name) $text }}{{ end }}{{ end }}
        {{- with and $own (index $own.Labels "anomaly_link") }}{{ . }}
        {{- else }}{{ externalURL }}d/anomaly-exporter?var-query={{ urlquery $labels.query }}&var-series={{ urlquery $m }}{{ end }}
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
    - refId: onset
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: onset
        expr: |
          round(time() - (
          label_replace(label_replace(label_replace(label_replace(
            max without (anomaly_replica, anomaly_shard, series_severity, series_alertname, series_alertstate, series_grafana_folder) (
              anomaly_onset_timestamp_seconds
            ),
            "series_severity", "$1", "severity", "(?s)(.+)"),
            "series_alertname", "$1", "alertname", "(?s)(.+)"),
            "series_alertstate", "$1", "alertstate", "(?s)(.+)"),
            "series_grafana_folder", "$1", "grafana_folder", "(?s)(.+)")
          ), 60)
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
        {{ $labels.query }}{{ $before := "{" }}{{ range $name, $text := $labels }}
        {{- if not (match "^(query|detector|anomaly_exporter|severity|alertname|alertstate|grafana_folder|alertgroup)$" $name) }}
        {{- printf "%s%s=%q" $before (reReplaceAll "^series_(severity|alertname|alertstate|grafana_folder)$" "$1" $name) $text }}{{ $before = ", " }}
        {{- end }}{{ end }}{{ if eq $before ", " }}}{{ end }} is anomalous.
      description: |-
        {{- $value := 0.0 }}
        {{- with $values.B }}{{ $labels = .Labels }}
          {{- if .Value }}{{ with $values.A }}{{ $value = .Value }}{{ end }}{{ end }}
        {{- end -}}
        {{ $own := false }}{{ with $values.onset }}{{ if .Labels }}{{ $own = . }}{{ end }}
        {{- range $name, $_ := .Labels }}
        {{- if not (or (index $labels $name) (match "^(detector|anomaly_(text|link|change))$" $name)) }}
        {{- $own = false }}{{ end }}{{ end }}{{ end }}{{ with $own }}It {{ .Labels.anomaly_text }} ({{ humanizeDuration .Value | reReplaceAll "( 0[ms])+$" "" }}).{{ with index .Labels "anomaly_change" }}
        Change: {{ . }}.{{ end }}{{ end }}
      chart_url: |-
        {{- $value := 0.0 }}
        {{- with $values.B }}{{ $labels = .Labels }}
          {{- if .Value }}{{ with $values.A }}{{ $value = .Value }}{{ end }}{{ end }}
        {{- end -}}
        {{ $own := false }}{{ with $values.onset }}{{ if .Labels }}{{ $own = . }}{{ end }}
        {{- range $name, $_ := .Labels }}
        {{- if not (or (index $labels $name) (match "^(detector|anomaly_(text|link|change))$" $name)) }}
        {{- $own = false }}{{ end }}{{ end }}{{ end }}{{ $m := "" }}{{ range $name, $text := $labels }}{{ if not (match "^(severity|alertname|alertstate|grafana_folder|alertgroup)$" $name) }}
        {{- $m = printf `%s%s%s="%s"` $m (and $m ",") (reReplaceAll "^series_(severity|alertname|alertstate|grafana_folder)$" "$1" $name) $text }}{{ end }}{{ end }}
        {{- with and $own (index $own.Labels "anomaly_link") }}{{ . }}
        {{- else }}{{ externalURL }}d/anomaly-exporter?var-query={{ urlquery $labels.query }}&var-series={{ urlquery $m }}{{ end }}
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
    - refId: onset
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: onset
        expr: |
          round(time() - (
          label_replace(label_replace(label_replace(label_replace(
            max without (anomaly_replica, anomaly_shard, series_severity, series_alertname, series_alertstate, series_grafana_folder) (
              anomaly_onset_timestamp_seconds
            ),
            "series_severity", "$1", "severity", "(?s)(.+)"),
            "series_alertname", "$1", "alertname", "(?s)(.+)"),
            "series_alertstate", "$1", "alertstate", "(?s)(.+)"),
            "series_grafana_folder", "$1", "grafana_folder", "(?s)(.+)")
          ), 60)
          or on () vector(NaN)
        instant: true
        range: false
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
        {{ $labels.query }}{{ $before := "{" }}{{ range $name, $text := $labels }}
        {{- if not (match "^(query|detector|anomaly_exporter|severity|alertname|alertstate|grafana_folder|alertgroup)$" $name) }}
        {{- printf "%s%s=%q" $before (reReplaceAll "^series_(severity|alertname|alertstate|grafana_folder)$" "$1" $name) $text }}{{ $before = ", " }}
        {{- end }}{{ end }}{{ if eq $before ", " }}}{{ end }} is missing.
      description: |-
        {{- $value := 0.0 }}
        {{- with $values.B }}{{ $labels = .Labels }}
          {{- if .Value }}{{ with $values.A }}{{ $value = .Value }}{{ end }}{{ end }}
        {{- end -}}
        {{ $own := false }}{{ with $values.onset }}{{ if .Labels }}{{ $own = . }}{{ end }}
        {{- range $name, $_ := .Labels }}
        {{- if not (or (index $labels $name) (match "^(detector|anomaly_(text|link|change))$" $name)) }}
        {{- $own = false }}{{ end }}{{ end }}{{ end }}{{ with $own }}It {{ .Labels.anomaly_text }} ({{ humanizeDuration .Value | reReplaceAll "( 0[ms])+$" "" }}).{{ with index .Labels "anomaly_change" }}
        Change: {{ . }}.{{ end }}{{ end }}
      chart_url: |-
        {{- $value := 0.0 }}
        {{- with $values.B }}{{ $labels = .Labels }}
          {{- if .Value }}{{ with $values.A }}{{ $value = .Value }}{{ end }}{{ end }}
        {{- end -}}
        {{ $own := false }}{{ with $values.onset }}{{ if .Labels }}{{ $own = . }}{{ end }}
        {{- range $name, $_ := .Labels }}
        {{- if not (or (index $labels $name) (match "^(detector|anomaly_(text|link|change))$" $name)) }}
        {{- $own = false }}{{ end }}{{ end }}{{ end }}{{ $m := "" }}{{ range $name, $text := $labels }}{{ if not (match "^(severity|alertname|alertstate|grafana_folder|alertgroup)$" $name) }}
        {{- $m = printf `%s%s%s="%s"` $m (and $m ",") (reReplaceAll "^series_(severity|alertname|alertstate|grafana_folder)$" "$1" $name) $text }}{{ end }}{{ end }}
        {{- with and $own (index $own.Labels "anomaly_link") }}{{ . }}
        {{- else }}{{ externalURL }}d/anomaly-exporter?var-query={{ urlquery $labels.query }}&var-series={{ urlquery $m }}{{ end }}
      runbook_url: http://127.0.0.1:9855/runbook#anomalymissing
  - uid: anomaly-744b73ad305c
    title: AnomalyRunningOut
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
              clamp_min(round(anomaly_time_to_limit_seconds, 60), 1) and anomaly_running_out == 2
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
              clamp_min(round(anomaly_time_to_limit_seconds, 60), 1) and anomaly_running_out == 2
            ),
            "series_severity", "$1", "severity", "(?s)(.+)"),
            "series_alertname", "$1", "alertname", "(?s)(.+)"),
            "series_alertstate", "$1", "alertstate", "(?s)(.+)"),
            "series_grafana_folder", "$1", "grafana_folder", "(?s)(.+)")
          ) + 1
          or 0 * last_over_time((
          label_replace(label_replace(label_replace(label_replace(
            max without (anomaly_replica, anomaly_shard, series_severity, series_alertname, series_alertstate, series_grafana_folder) (
              clamp_min(round(anomaly_time_to_limit_seconds, 60), 1) and anomaly_running_out == 2
            ),
            "series_severity", "$1", "severity", "(?s)(.+)"),
            "series_alertname", "$1", "alertname", "(?s)(.+)"),
            "series_alertstate", "$1", "alertstate", "(?s)(.+)"),
            "series_grafana_folder", "$1", "grafana_folder", "(?s)(.+)")
          )[17m:1m])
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
    - refId: onset
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: onset
        expr: |
          round(time() - (
          label_replace(label_replace(label_replace(label_replace(
            max without (anomaly_replica, anomaly_shard, series_severity, series_alertname, series_alertstate, series_grafana_folder) (
              anomaly_onset_timestamp_seconds
            ),
            "series_severity", "$1", "severity", "(?s)(.+)"),
            "series_alertname", "$1", "alertname", "(?s)(.+)"),
            "series_alertstate", "$1", "alertstate", "(?s)(.+)"),
            "series_grafana_folder", "$1", "grafana_folder", "(?s)(.+)")
          ), 60)
          or on () vector(NaN)
        instant: true
        range: false
    for: 2m
    keepFiringFor: 15m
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
        {{ $labels.query }}{{ $before := "{" }}{{ range $name, $text := $labels }}
        {{- if not (match "^(query|detector|anomaly_exporter|severity|alertname|alertstate|grafana_folder|alertgroup)$" $name) }}
        {{- printf "%s%s=%q" $before (reReplaceAll "^series_(severity|alertname|alertstate|grafana_folder)$" "$1" $name) $text }}{{ $before = ", " }}
        {{- end }}{{ end }}{{ if eq $before ", " }}}{{ end }} is running out.
      description: |-
        {{- $value := 0.0 }}
        {{- with $values.B }}{{ $labels = .Labels }}
          {{- if .Value }}{{ with $values.A }}{{ $value = .Value }}{{ end }}{{ end }}
        {{- end -}}
        {{ if gt $value 1.0 }}At its recent pace it reaches its limit in
        {{- " " }}{{ humanizeDuration $value | reReplaceAll "( 0[ms])+$" "" }}.
        {{- else if $value }}It has reached its limit.{{ else }}It was, until minutes ago.{{ end }}
      chart_url: |-
        {{- $value := 0.0 }}
        {{- with $values.B }}{{ $labels = .Labels }}
          {{- if .Value }}{{ with $values.A }}{{ $value = .Value }}{{ end }}{{ end }}
        {{- end -}}
        {{ $own := false }}{{ with $values.onset }}{{ if .Labels }}{{ $own = . }}{{ end }}
        {{- range $name, $_ := .Labels }}
        {{- if not (or (index $labels $name) (match "^(detector|anomaly_(text|link|change))$" $name)) }}
        {{- $own = false }}{{ end }}{{ end }}{{ end }}{{ $m := "" }}{{ range $name, $text := $labels }}{{ if not (match "^(severity|alertname|alertstate|grafana_folder|alertgroup)$" $name) }}
        {{- $m = printf `%s%s%s="%s"` $m (and $m ",") (reReplaceAll "^series_(severity|alertname|alertstate|grafana_folder)$" "$1" $name) $text }}{{ end }}{{ end }}
        {{- with and $own (index $own.Labels "anomaly_link") }}{{ . }}
        {{- else }}{{ externalURL }}d/anomaly-exporter?var-query={{ urlquery $labels.query }}&var-series={{ urlquery $m }}{{ end }}
      runbook_url: http://127.0.0.1:9855/runbook#anomalyrunningout
  - uid: anomaly-d1f4470db56c
    title: AnomalyRunningOutWarning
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
              clamp_min(round(anomaly_time_to_limit_seconds, 60), 1) and anomaly_running_out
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
              clamp_min(round(anomaly_time_to_limit_seconds, 60), 1) and anomaly_running_out
            ),
            "series_severity", "$1", "severity", "(?s)(.+)"),
            "series_alertname", "$1", "alertname", "(?s)(.+)"),
            "series_alertstate", "$1", "alertstate", "(?s)(.+)"),
            "series_grafana_folder", "$1", "grafana_folder", "(?s)(.+)")
          ) + 1
          or 0 * last_over_time((
          label_replace(label_replace(label_replace(label_replace(
            max without (anomaly_replica, anomaly_shard, series_severity, series_alertname, series_alertstate, series_grafana_folder) (
              clamp_min(round(anomaly_time_to_limit_seconds, 60), 1) and anomaly_running_out
            ),
            "series_severity", "$1", "severity", "(?s)(.+)"),
            "series_alertname", "$1", "alertname", "(?s)(.+)"),
            "series_alertstate", "$1", "alertstate", "(?s)(.+)"),
            "series_grafana_folder", "$1", "grafana_folder", "(?s)(.+)")
          )[17m:1m])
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
    - refId: onset
      datasourceUid: prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: onset
        expr: |
          round(time() - (
          label_replace(label_replace(label_replace(label_replace(
            max without (anomaly_replica, anomaly_shard, series_severity, series_alertname, series_alertstate, series_grafana_folder) (
              anomaly_onset_timestamp_seconds
            ),
            "series_severity", "$1", "severity", "(?s)(.+)"),
            "series_alertname", "$1", "alertname", "(?s)(.+)"),
            "series_alertstate", "$1", "alertstate", "(?s)(.+)"),
            "series_grafana_folder", "$1", "grafana_folder", "(?s)(.+)")
          ), 60)
          or on () vector(NaN)
        instant: true
        range: false
    for: 2m
    keepFiringFor: 15m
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
        {{ $labels.query }}{{ $before := "{" }}{{ range $name, $text := $labels }}
        {{- if not (match "^(query|detector|anomaly_exporter|severity|alertname|alertstate|grafana_folder|alertgroup)$" $name) }}
        {{- printf "%s%s=%q" $before (reReplaceAll "^series_(severity|alertname|alertstate|grafana_folder)$" "$1" $name) $text }}{{ $before = ", " }}
        {{- end }}{{ end }}{{ if eq $before ", " }}}{{ end }} is running out.
      description: |-
        {{- $value := 0.0 }}
        {{- with $values.B }}{{ $labels = .Labels }}
          {{- if .Value }}{{ with $values.A }}{{ $value = .Value }}{{ end }}{{ end }}
        {{- end -}}
        {{ if gt $value 1.0 }}At its recent pace it reaches its limit in
        {{- " " }}{{ humanizeDuration $value | reReplaceAll "( 0[ms])+$" "" }}.
        {{- else if $value }}It has reached its limit.{{ else }}It was, until minutes ago.{{ end }}
      chart_url: |-
        {{- $value := 0.0 }}
        {{- with $values.B }}{{ $labels = .Labels }}
          {{- if .Value }}{{ with $values.A }}{{ $value = .Value }}{{ end }}{{ end }}
        {{- end -}}
        {{ $own := false }}{{ with $values.onset }}{{ if .Labels }}{{ $own = . }}{{ end }}
        {{- range $name, $_ := .Labels }}
        {{- if not (or (index $labels $name) (match "^(detector|anomaly_(text|link|change))$" $name)) }}
        {{- $own = false }}{{ end }}{{ end }}{{ end }}{{ $m := "" }}{{ range $name, $text := $labels }}{{ if not (match "^(severity|alertname|alertstate|grafana_folder|alertgroup)$" $name) }}
        {{- $m = printf `%s%s%s="%s"` $m (and $m ",") (reReplaceAll "^series_(severity|alertname|alertstate|grafana_folder)$" "$1" $name) $text }}{{ end }}{{ end }}
        {{- with and $own (index $own.Labels "anomaly_link") }}{{ . }}
        {{- else }}{{ externalURL }}d/anomaly-exporter?var-query={{ urlquery $labels.query }}&var-series={{ urlquery $m }}{{ end }}
      runbook_url: http://127.0.0.1:9855/runbook#anomalyrunningout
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
  - uid: anomaly-c7cbfa9ec63a
    title: AnomalyExporterExpressionFailing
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
            increase(anomaly_exporter_errors_total{kind!="detector"}[10m]) > 0
            and ignoring (kind) min_over_time(anomaly_exporter_query_up[10m]) == 1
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
        A limit or an event's condition of {{ $labels.query }} cannot be read.
      description: Its series are still scored, but that forecast or mute may not work. The exporter's log has the error.
      runbook_url: http://127.0.0.1:9855/runbook#anomalyexporterexpressionfailing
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
            unless anomaly_exporter_warmup_progress_ratio < 1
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
              max_over_time(anomaly_exporter_series{state=~"ok|anomalous|muted"}[10m])
            ) == 0
            unless on (anomaly_exporter, query) max_over_time(anomaly_missing[10m])
            unless on (anomaly_exporter, query) (
              anomaly_signal_level and on (anomaly_exporter, subject) ALERTS{alertname="AnomalyIncident"}
            )
            or max by (anomaly_exporter, anomaly_shard, query) (
              max_over_time(anomaly_exporter_warmup_progress_ratio[10m])
            ) < 1
          )
          unless (
            max by (anomaly_exporter, query) (
              max_over_time(anomaly_exporter_series{state=~"ok|anomalous|muted"}[10m])
            ) == 0
            and max by (anomaly_exporter, query) (anomaly_exporter_series{state="warming"}) > 0
            and min by (anomaly_exporter, query) (anomaly_exporter_warmup_progress_ratio) == 1
            and on (anomaly_exporter) count by (anomaly_exporter) (
            max by (anomaly_exporter, query) (
              max_over_time(anomaly_exporter_series{state=~"ok|anomalous|muted"}[10m])
            ) == 0
            and max by (anomaly_exporter, query) (anomaly_exporter_series{state="warming"}) > 0
            and min by (anomaly_exporter, query) (anomaly_exporter_warmup_progress_ratio) == 1
          ) > 1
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
  - uid: anomaly-205a3ac4e280
    title: AnomalyExporterTooYoung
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
          count by (anomaly_exporter) (
            max by (anomaly_exporter, query) (
              max_over_time(anomaly_exporter_series{state=~"ok|anomalous|muted"}[10m])
            ) == 0
            and max by (anomaly_exporter, query) (anomaly_exporter_series{state="warming"}) > 0
            and min by (anomaly_exporter, query) (anomaly_exporter_warmup_progress_ratio) == 1
          ) > 1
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
        Prometheus has too little history to score {{ printf "%.0f" $value }} queries.
      description: This ends by itself, once their series have up to 80 samples. The exporter's log says when.
      runbook_url: http://127.0.0.1:9855/runbook#anomalyexportertooyoung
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
