# Made by scripts/render_rules.py from exporter/alerting. Edit that instead.
#
# The alerts of anomaly-exporter. Each links to its entry in the runbook, which the exporter serves.
# If your team reaches that at another address, replace the one in each runbook_url.
#
# The rules tell installations and replicas apart by three labels, which the scrape job sets:
#   anomaly_exporter  the installation
#   anomaly_shard     "I/N", if it is sharded
#   anomaly_replica   the process
groups:
- name: anomalies
  interval: 30s
  rules:
  - alert: AnomalyIncident
    expr: |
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
      # Once it fires, it stays until the last signal has recovered.
      or group by (anomaly_exporter, subject) (ALERTS{alertname="AnomalyIncident", severity="critical", alertstate="firing"})
      and max by (anomaly_exporter, subject) (
        max by (anomaly_exporter, subject, query, metric, anomaly_shard) (anomaly_signal_level)
        or max by (anomaly_exporter, subject, query, metric, anomaly_shard) (last_over_time(anomaly_signal_level[1h]))
      ) > 0
    for: 1m
    keep_firing_for: 5m
    labels:
      severity: critical
    annotations:
      summary: |-
        {{ $labels.subject }} is in trouble{{ $before := ": " }}
        {{- range printf `sort(bottomk(5, min by (query) (anomaly_signal_onset_timestamp_seconds{anomaly_exporter=%q,subject=%q})))` (index $labels "anomaly_exporter") $labels.subject | query }}
        {{- $before }}{{ .Labels.query }}{{ $before = ", " }}{{ end }}.
      description: |-
        {{ range printf `sort_desc(topk(20, round(time() - bottomk by (query, metric, anomaly_shard) (1,
          anomaly_signal_onset_timestamp_seconds{anomaly_exporter=%q,subject=%q}), 60)))` (index $labels "anomaly_exporter") $labels.subject | query -}}
        - {{ .Labels.anomaly_text }} ({{ humanizeDuration .Value | reReplaceAll "( 0[ms])+$" "" }})
        {{ else }}Its signals have recovered, or have no scores at present.{{ end }}
        {{- range printf `bottomk(1, anomaly_signal_onset_timestamp_seconds{anomaly_exporter=%q,subject=%q})` (index $labels "anomaly_exporter") $labels.subject | query }}{{ with index .Labels "anomaly_change" }}
        Change: {{ . }}.{{ end }}{{ end }}
      chart_url: |-
        {{ $link := "" }}{{ range printf `bottomk(1, anomaly_signal_onset_timestamp_seconds{anomaly_exporter=%q,subject=%q})` (index $labels "anomaly_exporter") $labels.subject | query }}
        {{- $link = index .Labels "anomaly_link" }}{{ end }}
        {{- with $link }}{{ . }}{{ else }}{{ $externalURL }}/graph?g0.tab=0&g0.range_input=6h&g0.expr=
        {{- printf `anomaly_score{subject=%q} > 1` $labels.subject | urlquery }}{{ end }}
      runbook_url: http://127.0.0.1:9855/runbook#anomalyincident
  - alert: AnomalyIncident
    expr: |
      (
        # More than one signal is about to raise a warning of its own.
        count by (anomaly_exporter, subject) (
          max by (anomaly_exporter, subject, query, metric) (anomaly_signal_weight) == 1
        ) >= 2
        # Once it fires, it stays until the last signal has recovered.
        or group by (anomaly_exporter, subject) (ALERTS{alertname="AnomalyIncident", severity="warning", alertstate="firing"})
        and max by (anomaly_exporter, subject) (
          max by (anomaly_exporter, subject, query, metric, anomaly_shard) (anomaly_signal_level)
          or max by (anomaly_exporter, subject, query, metric, anomaly_shard) (last_over_time(anomaly_signal_level[1h]))
        ) > 0
      )
      unless on (anomaly_exporter, subject) ALERTS{alertname="AnomalyIncident", severity="critical", alertstate="firing"}
    for: 4m
    keep_firing_for: 5m
    labels:
      severity: warning
    annotations:
      summary: |-
        {{ $labels.subject }} is in trouble{{ $before := ": " }}
        {{- range printf `sort(bottomk(5, min by (query) (anomaly_signal_onset_timestamp_seconds{anomaly_exporter=%q,subject=%q})))` (index $labels "anomaly_exporter") $labels.subject | query }}
        {{- $before }}{{ .Labels.query }}{{ $before = ", " }}{{ end }}.
      description: |-
        {{ range printf `sort_desc(topk(20, round(time() - bottomk by (query, metric, anomaly_shard) (1,
          anomaly_signal_onset_timestamp_seconds{anomaly_exporter=%q,subject=%q}), 60)))` (index $labels "anomaly_exporter") $labels.subject | query -}}
        - {{ .Labels.anomaly_text }} ({{ humanizeDuration .Value | reReplaceAll "( 0[ms])+$" "" }})
        {{ else }}Its signals have recovered, or have no scores at present.{{ end }}
        {{- range printf `bottomk(1, anomaly_signal_onset_timestamp_seconds{anomaly_exporter=%q,subject=%q})` (index $labels "anomaly_exporter") $labels.subject | query }}{{ with index .Labels "anomaly_change" }}
        Change: {{ . }}.{{ end }}{{ end }}
      chart_url: |-
        {{ $link := "" }}{{ range printf `bottomk(1, anomaly_signal_onset_timestamp_seconds{anomaly_exporter=%q,subject=%q})` (index $labels "anomaly_exporter") $labels.subject | query }}
        {{- $link = index .Labels "anomaly_link" }}{{ end }}
        {{- with $link }}{{ . }}{{ else }}{{ $externalURL }}/graph?g0.tab=0&g0.range_input=6h&g0.expr=
        {{- printf `anomaly_score{subject=%q} > 1` $labels.subject | urlquery }}{{ end }}
      runbook_url: http://127.0.0.1:9855/runbook#anomalyincident
  - alert: AnomalyWidespread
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
    for: 6m
    keep_firing_for: 5m
    labels:
      severity: critical
    annotations:
      summary: '{{ if $value }}{{ printf "%.0f" $value }}{{ else }}Many{{ end }} series of {{ $labels.query }} are anomalous at once.'
      description: That is a quarter of them or more. Look for a cause that they share.
      chart_url: |-
        {{ $externalURL }}/graph?g0.tab=0&g0.range_input=6h&g0.expr=
        {{- printf `anomaly_score{query=%q,detector=%q} > 1` $labels.query $labels.detector | urlquery }}
      runbook_url: http://127.0.0.1:9855/runbook#anomalywidespread
  - alert: AnomalySevere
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
          or anomaly_score > 2 unless anomaly_flag == 0
          and ignoring (anomaly_replica, anomaly_shard, severity, alertname, alertstate, grafana_folder, series_severity, series_alertname, series_alertstate, series_grafana_folder)
            ALERTS{alertname="AnomalySevere", alertstate="firing"}
        ),
        "series_severity", "$1", "severity", "(?s)(.+)"),
        "series_alertname", "$1", "alertname", "(?s)(.+)"),
        "series_alertstate", "$1", "alertstate", "(?s)(.+)"),
        "series_grafana_folder", "$1", "grafana_folder", "(?s)(.+)")
    for: 1m
    keep_firing_for: 5m
    labels:
      severity: critical
    annotations:
      summary: |-
        {{ $labels.query }}{{ $before := "{" }}{{ range $name, $text := $labels }}
        {{- if not (match "^(query|detector|anomaly_exporter|severity|alertname|alertstate|grafana_folder|alertgroup)$" $name) }}
        {{- printf "%s%s=%q" $before (reReplaceAll "^series_(severity|alertname|alertstate|grafana_folder)$" "$1" $name) $text }}{{ $before = ", " }}
        {{- end }}{{ end }}{{ if eq $before ", " }}}{{ end }} is far from normal.
      description: |-
        {{ $m := "" }}{{ range $name, $text := $labels }}{{ if not (match "^(severity|alertname|alertstate|grafana_folder|alertgroup)$" $name) }}
        {{- $m = printf `%s%s%s=%q` $m (and $m ",") (reReplaceAll "^series_(severity|alertname|alertstate|grafana_folder)$" "$1" $name) $text }}{{ end }}{{ end }}
        {{- $own := false }}{{ range printf `round(time() - anomaly_onset_timestamp_seconds{%s}, 60)` $m | query }}
        {{- if or (not $own) (lt (len .Labels) (len $own.Labels)) }}{{ $own = . }}{{ end }}{{ end }}
        {{- with $own }}It {{ .Labels.anomaly_text }} ({{ humanizeDuration .Value | reReplaceAll "( 0[ms])+$" "" }}).{{ with index .Labels "anomaly_change" }}
        Change: {{ . }}.{{ end }}{{ end }}
      chart_url: |-
        {{ $m := "" }}{{ range $name, $text := $labels }}{{ if not (match "^(severity|alertname|alertstate|grafana_folder|alertgroup)$" $name) }}
        {{- $m = printf `%s%s%s=%q` $m (and $m ",") (reReplaceAll "^series_(severity|alertname|alertstate|grafana_folder)$" "$1" $name) $text }}{{ end }}{{ end }}
        {{- $own := false }}{{ range printf `round(time() - anomaly_onset_timestamp_seconds{%s}, 60)` $m | query }}
        {{- if or (not $own) (lt (len .Labels) (len $own.Labels)) }}{{ $own = . }}{{ end }}{{ end }}
        {{- with and $own (index $own.Labels "anomaly_link") }}{{ . }}{{ else }}{{ $externalURL }}/graph?g0.tab=0&g0.range_input=6h&g0.expr=
        {{- printf `label_replace(anomaly_value{%[1]s},"line","value","","") or label_replace(anomaly_lower{%[1]s},"line","lower","","") or label_replace(anomaly_upper{%[1]s},"line","upper","","")` $m | urlquery }}{{ end }}
      runbook_url: http://127.0.0.1:9855/runbook#anomalysevere
  - alert: AnomalySustained
    expr: |
      label_replace(label_replace(label_replace(label_replace(
        max without (anomaly_replica, anomaly_shard, series_severity, series_alertname, series_alertstate, series_grafana_folder) (
          anomaly_flag == 1
        ),
        "series_severity", "$1", "severity", "(?s)(.+)"),
        "series_alertname", "$1", "alertname", "(?s)(.+)"),
        "series_alertstate", "$1", "alertstate", "(?s)(.+)"),
        "series_grafana_folder", "$1", "grafana_folder", "(?s)(.+)")
      unless on (anomaly_exporter, subject) ALERTS{alertname="AnomalyIncident", alertstate="firing"}
    for: 10m
    keep_firing_for: 5m
    labels:
      severity: warning
    annotations:
      summary: |-
        {{ $labels.query }}{{ $before := "{" }}{{ range $name, $text := $labels }}
        {{- if not (match "^(query|detector|anomaly_exporter|severity|alertname|alertstate|grafana_folder|alertgroup)$" $name) }}
        {{- printf "%s%s=%q" $before (reReplaceAll "^series_(severity|alertname|alertstate|grafana_folder)$" "$1" $name) $text }}{{ $before = ", " }}
        {{- end }}{{ end }}{{ if eq $before ", " }}}{{ end }} is anomalous.
      description: |-
        {{ $m := "" }}{{ range $name, $text := $labels }}{{ if not (match "^(severity|alertname|alertstate|grafana_folder|alertgroup)$" $name) }}
        {{- $m = printf `%s%s%s=%q` $m (and $m ",") (reReplaceAll "^series_(severity|alertname|alertstate|grafana_folder)$" "$1" $name) $text }}{{ end }}{{ end }}
        {{- $own := false }}{{ range printf `round(time() - anomaly_onset_timestamp_seconds{%s}, 60)` $m | query }}
        {{- if or (not $own) (lt (len .Labels) (len $own.Labels)) }}{{ $own = . }}{{ end }}{{ end }}
        {{- with $own }}It {{ .Labels.anomaly_text }} ({{ humanizeDuration .Value | reReplaceAll "( 0[ms])+$" "" }}).{{ with index .Labels "anomaly_change" }}
        Change: {{ . }}.{{ end }}{{ end }}
      chart_url: |-
        {{ $m := "" }}{{ range $name, $text := $labels }}{{ if not (match "^(severity|alertname|alertstate|grafana_folder|alertgroup)$" $name) }}
        {{- $m = printf `%s%s%s=%q` $m (and $m ",") (reReplaceAll "^series_(severity|alertname|alertstate|grafana_folder)$" "$1" $name) $text }}{{ end }}{{ end }}
        {{- $own := false }}{{ range printf `round(time() - anomaly_onset_timestamp_seconds{%s}, 60)` $m | query }}
        {{- if or (not $own) (lt (len .Labels) (len $own.Labels)) }}{{ $own = . }}{{ end }}{{ end }}
        {{- with and $own (index $own.Labels "anomaly_link") }}{{ . }}{{ else }}{{ $externalURL }}/graph?g0.tab=0&g0.range_input=6h&g0.expr=
        {{- printf `label_replace(anomaly_value{%[1]s},"line","value","","") or label_replace(anomaly_lower{%[1]s},"line","lower","","") or label_replace(anomaly_upper{%[1]s},"line","upper","","")` $m | urlquery }}{{ end }}
      runbook_url: http://127.0.0.1:9855/runbook#anomalysustained
  - alert: AnomalyMissing
    expr: |
      label_replace(label_replace(label_replace(label_replace(
        max without (anomaly_replica, anomaly_shard, series_severity, series_alertname, series_alertstate, series_grafana_folder) (
          anomaly_missing == 1
        ),
        "series_severity", "$1", "severity", "(?s)(.+)"),
        "series_alertname", "$1", "alertname", "(?s)(.+)"),
        "series_alertstate", "$1", "alertstate", "(?s)(.+)"),
        "series_grafana_folder", "$1", "grafana_folder", "(?s)(.+)")
      unless on (anomaly_exporter, subject) ALERTS{alertname="AnomalyIncident", alertstate="firing"}
    for: 5m
    keep_firing_for: 5m
    labels:
      severity: warning
    annotations:
      summary: |-
        {{ $labels.query }}{{ $before := "{" }}{{ range $name, $text := $labels }}
        {{- if not (match "^(query|detector|anomaly_exporter|severity|alertname|alertstate|grafana_folder|alertgroup)$" $name) }}
        {{- printf "%s%s=%q" $before (reReplaceAll "^series_(severity|alertname|alertstate|grafana_folder)$" "$1" $name) $text }}{{ $before = ", " }}
        {{- end }}{{ end }}{{ if eq $before ", " }}}{{ end }} is missing.
      description: |-
        {{ $m := "" }}{{ range $name, $text := $labels }}{{ if not (match "^(severity|alertname|alertstate|grafana_folder|alertgroup)$" $name) }}
        {{- $m = printf `%s%s%s=%q` $m (and $m ",") (reReplaceAll "^series_(severity|alertname|alertstate|grafana_folder)$" "$1" $name) $text }}{{ end }}{{ end }}
        {{- $own := false }}{{ range printf `round(time() - anomaly_onset_timestamp_seconds{%s}, 60)` $m | query }}
        {{- if or (not $own) (lt (len .Labels) (len $own.Labels)) }}{{ $own = . }}{{ end }}{{ end }}
        {{- with $own }}It {{ .Labels.anomaly_text }} ({{ humanizeDuration .Value | reReplaceAll "( 0[ms])+$" "" }}).{{ with index .Labels "anomaly_change" }}
        Change: {{ . }}.{{ end }}{{ end }}
      chart_url: |-
        {{ $m := "" }}{{ range $name, $text := $labels }}{{ if not (match "^(severity|alertname|alertstate|grafana_folder|alertgroup)$" $name) }}
        {{- $m = printf `%s%s%s=%q` $m (and $m ",") (reReplaceAll "^series_(severity|alertname|alertstate|grafana_folder)$" "$1" $name) $text }}{{ end }}{{ end }}
        {{- $own := false }}{{ range printf `round(time() - anomaly_onset_timestamp_seconds{%s}, 60)` $m | query }}
        {{- if or (not $own) (lt (len .Labels) (len $own.Labels)) }}{{ $own = . }}{{ end }}{{ end }}
        {{- with and $own (index $own.Labels "anomaly_link") }}{{ . }}{{ else }}{{ $externalURL }}/graph?g0.tab=0&g0.range_input=6h&g0.expr=
        {{- printf `label_replace(anomaly_value{%[1]s},"line","value","","") or label_replace(anomaly_lower{%[1]s},"line","lower","","") or label_replace(anomaly_upper{%[1]s},"line","upper","","")` $m | urlquery }}{{ end }}
      runbook_url: http://127.0.0.1:9855/runbook#anomalymissing
  - alert: AnomalyRunningOut
    expr: |
      label_replace(label_replace(label_replace(label_replace(
        max without (anomaly_replica, anomaly_shard, series_severity, series_alertname, series_alertstate, series_grafana_folder) (
          clamp_min(round(anomaly_time_to_limit_seconds, 60), 1) and anomaly_running_out == 2
        ),
        "series_severity", "$1", "severity", "(?s)(.+)"),
        "series_alertname", "$1", "alertname", "(?s)(.+)"),
        "series_alertstate", "$1", "alertstate", "(?s)(.+)"),
        "series_grafana_folder", "$1", "grafana_folder", "(?s)(.+)")
    for: 2m
    keep_firing_for: 15m
    labels:
      severity: critical
    annotations:
      summary: |-
        {{ $labels.query }}{{ $before := "{" }}{{ range $name, $text := $labels }}
        {{- if not (match "^(query|detector|anomaly_exporter|severity|alertname|alertstate|grafana_folder|alertgroup)$" $name) }}
        {{- printf "%s%s=%q" $before (reReplaceAll "^series_(severity|alertname|alertstate|grafana_folder)$" "$1" $name) $text }}{{ $before = ", " }}
        {{- end }}{{ end }}{{ if eq $before ", " }}}{{ end }} is running out.
      description: |-
        {{ if gt $value 1.0 }}At its recent pace it reaches its limit in
        {{- " " }}{{ humanizeDuration $value | reReplaceAll "( 0[ms])+$" "" }}.
        {{- else if $value }}It has reached its limit.{{ else }}It was, until minutes ago.{{ end }}
      chart_url: |-
        {{ $m := "" }}{{ range $name, $text := $labels }}{{ if not (match "^(severity|alertname|alertstate|grafana_folder|alertgroup)$" $name) }}
        {{- $m = printf `%s%s%s=%q` $m (and $m ",") (reReplaceAll "^series_(severity|alertname|alertstate|grafana_folder)$" "$1" $name) $text }}{{ end }}{{ end }}
        {{- $own := false }}{{ range printf `round(time() - anomaly_onset_timestamp_seconds{%s}, 60)` $m | query }}
        {{- if or (not $own) (lt (len .Labels) (len $own.Labels)) }}{{ $own = . }}{{ end }}{{ end }}
        {{- with and $own (index $own.Labels "anomaly_link") }}{{ . }}{{ else }}{{ $externalURL }}/graph?g0.tab=0&g0.range_input=6h&g0.expr=
        {{- printf `label_replace(anomaly_value{%[1]s},"line","value","","") or label_replace(anomaly_lower{%[1]s},"line","lower","","") or label_replace(anomaly_upper{%[1]s},"line","upper","","")` $m | urlquery }}{{ end }}
      runbook_url: http://127.0.0.1:9855/runbook#anomalyrunningout
  - alert: AnomalyRunningOut
    expr: |
      label_replace(label_replace(label_replace(label_replace(
        max without (anomaly_replica, anomaly_shard, series_severity, series_alertname, series_alertstate, series_grafana_folder) (
          clamp_min(round(anomaly_time_to_limit_seconds, 60), 1) and anomaly_running_out
        ),
        "series_severity", "$1", "severity", "(?s)(.+)"),
        "series_alertname", "$1", "alertname", "(?s)(.+)"),
        "series_alertstate", "$1", "alertstate", "(?s)(.+)"),
        "series_grafana_folder", "$1", "grafana_folder", "(?s)(.+)")
    for: 2m
    keep_firing_for: 15m
    labels:
      severity: warning
    annotations:
      summary: |-
        {{ $labels.query }}{{ $before := "{" }}{{ range $name, $text := $labels }}
        {{- if not (match "^(query|detector|anomaly_exporter|severity|alertname|alertstate|grafana_folder|alertgroup)$" $name) }}
        {{- printf "%s%s=%q" $before (reReplaceAll "^series_(severity|alertname|alertstate|grafana_folder)$" "$1" $name) $text }}{{ $before = ", " }}
        {{- end }}{{ end }}{{ if eq $before ", " }}}{{ end }} is running out.
      description: |-
        {{ if gt $value 1.0 }}At its recent pace it reaches its limit in
        {{- " " }}{{ humanizeDuration $value | reReplaceAll "( 0[ms])+$" "" }}.
        {{- else if $value }}It has reached its limit.{{ else }}It was, until minutes ago.{{ end }}
      chart_url: |-
        {{ $m := "" }}{{ range $name, $text := $labels }}{{ if not (match "^(severity|alertname|alertstate|grafana_folder|alertgroup)$" $name) }}
        {{- $m = printf `%s%s%s=%q` $m (and $m ",") (reReplaceAll "^series_(severity|alertname|alertstate|grafana_folder)$" "$1" $name) $text }}{{ end }}{{ end }}
        {{- $own := false }}{{ range printf `round(time() - anomaly_onset_timestamp_seconds{%s}, 60)` $m | query }}
        {{- if or (not $own) (lt (len .Labels) (len $own.Labels)) }}{{ $own = . }}{{ end }}{{ end }}
        {{- with and $own (index $own.Labels "anomaly_link") }}{{ . }}{{ else }}{{ $externalURL }}/graph?g0.tab=0&g0.range_input=6h&g0.expr=
        {{- printf `label_replace(anomaly_value{%[1]s},"line","value","","") or label_replace(anomaly_lower{%[1]s},"line","lower","","") or label_replace(anomaly_upper{%[1]s},"line","upper","","")` $m | urlquery }}{{ end }}
      runbook_url: http://127.0.0.1:9855/runbook#anomalyrunningout
- name: anomaly-exporter
  interval: 30s
  rules:
  - alert: AnomalyExporterDown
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
    for: 5m
    labels:
      severity: critical
    annotations:
      summary: No replica of {{ or (index $labels "anomaly_exporter") "anomaly-exporter" }} can be scraped.
      description: None of its anomaly alerts can fire. Look at its process or its Pods. If it was removed on purpose, silence this for a day.
      runbook_url: http://127.0.0.1:9855/runbook#anomalyexporterdown
  - alert: AnomalyExporterAbsent
    expr: |
      absent_over_time(up{job="anomaly-exporter"}[1d])
      unless on () last_over_time(up{anomaly_exporter!=""}[1d])
      unless on () last_over_time(anomaly_exporter_build_info[1d])
    for: 5m
    labels:
      severity: critical
    annotations:
      summary: Prometheus does not scrape any anomaly-exporter.
      description: No anomaly alert can fire. Check the scrape config or the PodMonitor.
      runbook_url: http://127.0.0.1:9855/runbook#anomalyexporterabsent
  - alert: AnomalyExporterShardMissing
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
    for: 5m
    labels:
      severity: critical
    annotations:
      summary: Not all {{ $labels.shards }} shards of {{ or (index $labels "anomaly_exporter") "anomaly-exporter" }} can be scraped.
      description: A missing shard's series are not scored. Look for a Pod that is down or pending, or fewer replicas than shards.
      runbook_url: http://127.0.0.1:9855/runbook#anomalyexportershardmissing
  - alert: AnomalyExporterReplicaDown
    expr: |
      (up{anomaly_exporter!=""} or up{job="anomaly-exporter"}) == 0
      and on (anomaly_exporter, anomaly_shard)
      (up{anomaly_exporter!=""} or up{job="anomaly-exporter"}) == 1
    for: 15m
    labels:
      severity: warning
    annotations:
      summary: The replica {{ or (index $labels "anomaly_replica") $labels.instance }} cannot be scraped.
      description: Another replica covers for it.
      runbook_url: http://127.0.0.1:9855/runbook#anomalyexporterreplicadown
  - alert: AnomalyExporterQueryFailing
    expr: |
      group by (anomaly_exporter, query) (
        avg_over_time(anomaly_exporter_query_up[5m]) < 0.5 and anomaly_exporter_query_up
      )
    for: 5m
    labels:
      severity: warning
    annotations:
      summary: Most polls of {{ $labels.query }} fail.
      description: The exporter's log has the error, and anomaly_exporter_errors_total its kind.
      runbook_url: http://127.0.0.1:9855/runbook#anomalyexporterqueryfailing
  - alert: AnomalyExporterExpressionFailing
    expr: |
      group by (anomaly_exporter, query) (
        increase(anomaly_exporter_errors_total{kind!="detector"}[10m]) > 0
        and ignoring (kind) min_over_time(anomaly_exporter_query_up[10m]) == 1
      )
    for: 15m
    labels:
      severity: warning
    annotations:
      summary: A limit or an event's condition of {{ $labels.query }} cannot be read.
      description: Its series are still scored, but that forecast or mute may not work. The exporter's log has the error.
      runbook_url: http://127.0.0.1:9855/runbook#anomalyexporterexpressionfailing
  - alert: AnomalyExporterQueryStale
    expr: |
      max by (anomaly_exporter, query) (
        time() - anomaly_exporter_last_success_timestamp_seconds
          > 3 * anomaly_exporter_step_seconds + 120
        and anomaly_exporter_query_up == 1
        unless anomaly_exporter_warmup_progress_ratio < 1
      )
    for: 5m
    labels:
      severity: warning
    annotations:
      summary: '{{ $labels.query }} was last polled {{ printf "%.0f" $value }} seconds ago, yet reports no error.'
      description: The exporter is stuck or starved of CPU, or its clock is behind.
      runbook_url: http://127.0.0.1:9855/runbook#anomalyexporterquerystale
  - alert: AnomalyExporterQueryUnscored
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
    for: 10m
    labels:
      severity: warning
    annotations:
      summary: '{{ $labels.query }} yields no scores.'
      description: It returns nothing, its series are too young, or a shard never ends its warm-up. See anomaly_exporter_series.
      runbook_url: http://127.0.0.1:9855/runbook#anomalyexporterqueryunscored
  - alert: AnomalyExporterTooYoung
    expr: |
      count by (anomaly_exporter) (
        max by (anomaly_exporter, query) (
          max_over_time(anomaly_exporter_series{state=~"ok|anomalous|muted"}[10m])
        ) == 0
        and max by (anomaly_exporter, query) (anomaly_exporter_series{state="warming"}) > 0
        and min by (anomaly_exporter, query) (anomaly_exporter_warmup_progress_ratio) == 1
      ) > 1
    for: 10m
    labels:
      severity: warning
    annotations:
      summary: Prometheus has too little history to score {{ printf "%.0f" $value }} queries.
      description: This ends by itself, once their series have up to 80 samples. The exporter's log says when.
      runbook_url: http://127.0.0.1:9855/runbook#anomalyexportertooyoung
  - alert: AnomalyExporterDroppingSeries
    expr: |
      group by (anomaly_exporter, query, reason) (
        increase(anomaly_exporter_series_dropped_total[15m]) > 0
      )
    for: 5m
    labels:
      severity: warning
    annotations:
      summary: Some series of {{ $labels.query }} are not scored, because of {{ $labels.reason }}.
      description: Run `anomaly-exporter check --online` for the count and the remedy.
      runbook_url: http://127.0.0.1:9855/runbook#anomalyexporterdroppingseries
  - alert: AnomalyExporterDetectorFailing
    expr: |
      group by (anomaly_exporter, query) (
        increase(anomaly_exporter_errors_total{kind="detector"}[15m]) > 0
      )
    for: 5m
    labels:
      severity: warning
    annotations:
      summary: A detector failed on a series of {{ $labels.query }}.
      description: That series has no score until it is learned again. The exporter's log names it.
      runbook_url: http://127.0.0.1:9855/runbook#anomalyexporterdetectorfailing
  - alert: AnomalyExporterConfigRejected
    expr: group by (anomaly_exporter) (anomaly_exporter_config_last_reload_successful == 0)
    for: 5m
    labels:
      severity: warning
    annotations:
      summary: '{{ or (index $labels "anomaly_exporter") "anomaly-exporter" }} rejected its new config.'
      description: The old one still runs, but the next restart will fail. The exporter's log names the mistake.
      runbook_url: http://127.0.0.1:9855/runbook#anomalyexporterconfigrejected
  - alert: AnomalyExporterIncludeRejected
    expr: group by (anomaly_exporter, file) (anomaly_exporter_include_up == 0)
    for: 5m
    labels:
      severity: warning
    annotations:
      summary: '{{ or (index $labels "anomaly_exporter") "anomaly-exporter" }} rejected the included file {{ $labels.file }}.'
      description: Its last good version runs until a restart, and after that none of it. The exporter's log names the mistake.
      runbook_url: http://127.0.0.1:9855/runbook#anomalyexporterincluderejected
