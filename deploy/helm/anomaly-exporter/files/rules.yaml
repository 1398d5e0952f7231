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
    for: 6m
    keep_firing_for: 5m
    labels:
      severity: critical
    annotations:
      summary: '{{ if $value }}{{ printf "%.0f" $value }}{{ else }}Many{{ end }} series of {{ $labels.query }} are anomalous at once.'
      description: That is a quarter of them or more. Look for a cause that they share.
      chart_url: '{{ $externalURL }}/graph?g0.tab=0&g0.range_input=6h&g0.expr={{ printf `anomaly_score{query=%q,detector=%q} > 1` $labels.query $labels.detector | urlquery }}'
      runbook_url: http://127.0.0.1:9855/runbook#anomalywidespread
  - alert: AnomalySevere
    expr: |
      label_replace(label_replace(label_replace(label_replace(
        max without (anomaly_replica, anomaly_shard, series_severity, series_alertname, series_alertstate, series_grafana_folder) (
          anomaly_score > 3 unless anomaly_flag == 0
        ),
        "series_severity", "$1", "severity", "(?s)(.+)"),
        "series_alertname", "$1", "alertname", "(?s)(.+)"),
        "series_alertstate", "$1", "alertstate", "(?s)(.+)"),
        "series_grafana_folder", "$1", "grafana_folder", "(?s)(.+)")
    for: 6m
    keep_firing_for: 5m
    labels:
      severity: critical
    annotations:
      summary: |-
        {{- $labels.query }}{{ $before := "{" }}
        {{- range $name, $text := $labels }}
          {{- if not (eq $name "query" "detector" "anomaly_exporter" "series_severity" "series_alertname" "series_alertstate" "series_grafana_folder") }}
            {{- printf "%s%s=%q" $before $name $text }}{{ $before = ", " }}
          {{- end }}
        {{- end }}{{ if eq $before ", " }}}{{ end }} has been far from normal for 6 minutes or more.
      description: |-
        {{- define "number" }}
          {{- if or (ge . 1e5) (le . -1e5) }}{{ humanize . }}{{ else }}{{ printf "%.5g" . }}{{ end }}
        {{- end }}
        {{- $now := false }}{{ $lower := false }}{{ $upper := false }}{{ $reason := "" }}
        {{- $matchers := "" }}{{ $comma := "" }}
        {{- range $name, $text := $labels }}{{ if not (eq $name "series_severity" "series_alertname" "series_alertstate" "series_grafana_folder") }}
          {{- $matchers = printf `%s%s%s=%q` $matchers $comma $name $text }}{{ $comma = "," }}
        {{- end }}{{ end -}}
        {{- $renamed := reReplaceAll `(^|,)((exported_)*reason=")` "${1}exported_$2" $matchers }}
        {{- range printf `{__name__=~"anomaly_(value|lower|upper)",%s} or anomaly_episode_info{%s}`
            $matchers $renamed | query }}
          {{- $family := .Labels.__name__ }}{{ $own := true }}
          {{- range $name, $_ := .Labels }}
            {{- if eq $family "anomaly_episode_info" }}
              {{- if eq $name "reason" }}{{ $name = "__name__" }}{{ end }}
              {{- $name = reReplaceAll "^exported_((exported_)*reason)$" "$1" $name }}
            {{- end }}
            {{- if not (or (index $labels $name) (eq $name "__name__" "anomaly_replica" "anomaly_shard")) }}
              {{- $own = false }}
            {{- end }}
          {{- end }}
          {{- if not $own }}
          {{- else if eq $family "anomaly_value" }}{{ $now = . }}
          {{- else if eq $family "anomaly_lower" }}{{ $lower = . }}
          {{- else if eq $family "anomaly_upper" }}{{ $upper = . }}
          {{- else }}{{ $reason = .Labels.reason }}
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
        {{- $matchers := "" }}{{ $comma := "" }}
        {{- range $name, $text := $labels }}{{ if not (eq $name "series_severity" "series_alertname" "series_alertstate" "series_grafana_folder") }}
          {{- $matchers = printf `%s%s%s=%q` $matchers $comma $name $text }}{{ $comma = "," }}
        {{- end }}{{ end -}}
        {{ $externalURL }}/graph?g0.tab=0&g0.range_input=6h&g0.expr={{ printf `{__name__=~"anomaly_(value|expected|lower|upper)",%s}` $matchers | urlquery }}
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
    for: 10m
    keep_firing_for: 5m
    labels:
      severity: warning
    annotations:
      summary: |-
        {{- $labels.query }}{{ $before := "{" }}
        {{- range $name, $text := $labels }}
          {{- if not (eq $name "query" "detector" "anomaly_exporter" "series_severity" "series_alertname" "series_alertstate" "series_grafana_folder") }}
            {{- printf "%s%s=%q" $before $name $text }}{{ $before = ", " }}
          {{- end }}
        {{- end }}{{ if eq $before ", " }}}{{ end }} has been anomalous for 10 minutes or more.
      description: |-
        {{- define "number" }}
          {{- if or (ge . 1e5) (le . -1e5) }}{{ humanize . }}{{ else }}{{ printf "%.5g" . }}{{ end }}
        {{- end }}
        {{- $now := false }}{{ $lower := false }}{{ $upper := false }}{{ $reason := "" }}
        {{- $matchers := "" }}{{ $comma := "" }}
        {{- range $name, $text := $labels }}{{ if not (eq $name "series_severity" "series_alertname" "series_alertstate" "series_grafana_folder") }}
          {{- $matchers = printf `%s%s%s=%q` $matchers $comma $name $text }}{{ $comma = "," }}
        {{- end }}{{ end -}}
        {{- $renamed := reReplaceAll `(^|,)((exported_)*reason=")` "${1}exported_$2" $matchers }}
        {{- range printf `{__name__=~"anomaly_(value|lower|upper)",%s} or anomaly_episode_info{%s}`
            $matchers $renamed | query }}
          {{- $family := .Labels.__name__ }}{{ $own := true }}
          {{- range $name, $_ := .Labels }}
            {{- if eq $family "anomaly_episode_info" }}
              {{- if eq $name "reason" }}{{ $name = "__name__" }}{{ end }}
              {{- $name = reReplaceAll "^exported_((exported_)*reason)$" "$1" $name }}
            {{- end }}
            {{- if not (or (index $labels $name) (eq $name "__name__" "anomaly_replica" "anomaly_shard")) }}
              {{- $own = false }}
            {{- end }}
          {{- end }}
          {{- if not $own }}
          {{- else if eq $family "anomaly_value" }}{{ $now = . }}
          {{- else if eq $family "anomaly_lower" }}{{ $lower = . }}
          {{- else if eq $family "anomaly_upper" }}{{ $upper = . }}
          {{- else }}{{ $reason = .Labels.reason }}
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
        {{- $matchers := "" }}{{ $comma := "" }}
        {{- range $name, $text := $labels }}{{ if not (eq $name "series_severity" "series_alertname" "series_alertstate" "series_grafana_folder") }}
          {{- $matchers = printf `%s%s%s=%q` $matchers $comma $name $text }}{{ $comma = "," }}
        {{- end }}{{ end -}}
        {{ $externalURL }}/graph?g0.tab=0&g0.range_input=6h&g0.expr={{ printf `{__name__=~"anomaly_(value|expected|lower|upper)",%s}` $matchers | urlquery }}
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
    for: 5m
    keep_firing_for: 5m
    labels:
      severity: warning
    annotations:
      summary: |-
        {{- $labels.query }}{{ $before := "{" }}
        {{- range $name, $text := $labels }}
          {{- if not (eq $name "query" "detector" "anomaly_exporter" "series_severity" "series_alertname" "series_alertstate" "series_grafana_folder") }}
            {{- printf "%s%s=%q" $before $name $text }}{{ $before = ", " }}
          {{- end }}
        {{- end }}{{ if eq $before ", " }}}{{ end }} is missing.
      description: The query still succeeds, but no longer returns this series. Look for a target that is gone, or a metric that was renamed.
      chart_url: |-
        {{- $matchers := "" }}{{ $comma := "" }}
        {{- range $name, $text := $labels }}{{ if not (eq $name "series_severity" "series_alertname" "series_alertstate" "series_grafana_folder") }}
          {{- $matchers = printf `%s%s%s=%q` $matchers $comma $name $text }}{{ $comma = "," }}
        {{- end }}{{ end -}}
        {{ $externalURL }}/graph?g0.tab=0&g0.range_input=6h&g0.expr={{ printf `{__name__=~"anomaly_(value|expected|lower|upper)",%s}` $matchers | urlquery }}
      runbook_url: http://127.0.0.1:9855/runbook#anomalymissing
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
  - alert: AnomalyExporterQueryStale
    expr: |
      max by (anomaly_exporter, query) (
        time() - anomaly_exporter_last_success_timestamp_seconds
          > 3 * anomaly_exporter_step_seconds + 120
        and anomaly_exporter_query_up == 1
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
          max_over_time(anomaly_exporter_series{state=~"ok|anomalous"}[10m])
        ) == 0
        unless on (anomaly_exporter, query) max_over_time(anomaly_missing[10m])
        or max by (anomaly_exporter, anomaly_shard, query) (
          max_over_time(anomaly_exporter_warmup_progress_ratio[10m])
        ) < 1
      )
    for: 10m
    labels:
      severity: warning
    annotations:
      summary: '{{ $labels.query }} yields no scores.'
      description: It returns nothing, its series are too young, or a shard never ends its warm-up. See anomaly_exporter_series.
      runbook_url: http://127.0.0.1:9855/runbook#anomalyexporterqueryunscored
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
