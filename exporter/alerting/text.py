"""What an alert says, as Go templates for Prometheus and for Grafana.

The sidecar writes the words, and exports them in the label `anomaly_text` of an onset. A Prometheus
template looks that up with `query`. Grafana has no such function, so there the onsets come from
further queries of the rule.
"""

import re
from dataclasses import dataclass, field

from exporter.alerting.labels import SET_ON_ALERTS, SIGNAL, SUBJECT, for_each_series


@dataclass(frozen=True)
class Text:
    summary: str
    description: str
    link: str = ""
    look_ups: dict[str, str] = field(default_factory=dict)
    """For Grafana, the further queries that the templates read, by name."""


@dataclass(frozen=True)
class Templates:
    """Those of Prometheus, or those of Grafana."""

    start: str
    """Makes $labels the labels of the rule's result, and $value its value.

    In Grafana the text is also written while an alert only keeps firing, and $value is then 0.
    """
    series: Text
    """Its summary is the series' name, such as latency{instance="web-1", job="shop"}."""
    incident: Text
    query_chart: str
    """The address of a chart of the query's anomalous series."""


def _fill(template: str, **parts: str) -> str:
    """Put each part where the template says <name>. Braces are taken, by Go."""
    parts |= _PARTS
    while re.search(r"<\w+>", template):
        template = re.sub(r"<(\w+)>", lambda blank: parts[blank[1]], template)
    return template


_PARTS = {
    # vmalert's $labels also holds the rule's own, so a series' are taken from their copies.
    "of_the_alert": "|".join((*SET_ON_ALERTS, "alertgroup")),
    "name": f'(reReplaceAll "^series_({"|".join(SET_ON_ALERTS)})$" "$1" $name)',
    # Sets $m to the series' labels, each written as <pair>.
    "matchers": """\
{{ $m := "" }}{{ range $name, $text := $labels }}{{ if not (match "^(<of_the_alert>)$" $name) }}
{{- $m = printf `%s%s<pair>` $m (and $m ",") <name> $text }}{{ end }}{{ end }}""",
    # Sets $own. A selector also finds series that have further labels, and are not the alert's.
    "own_onset": """\
<matchers>
{{- $own := false }}{{ range printf `round(time() - anomaly_onset_timestamp_seconds{%s}, 60)` $m | query }}
{{- if or (not $own) (lt (len .Labels) (len $own.Labels)) }}{{ $own = . }}{{ end }}{{ end }}""",  # noqa: E501
    "says": '{{ .Labels.anomaly_text }} ({{ humanizeDuration .Value | reReplaceAll "( 0[ms])+$" "" }})',  # noqa: E501
    "onsets": "anomaly_signal_onset_timestamp_seconds{anomaly_exporter=%q,subject=%q}",
    "change": '{{ with index .Labels "anomaly_change" }}\nChange: {{ . }}.{{ end }}',
    "of_the_subject": '(index $labels "anomaly_exporter") $labels.subject | query',
    "no_signals": "Its signals have recovered, or have no scores at present.",
    "graph": "{{ $externalURL }}/graph?g0.tab=0&g0.range_input=6h&g0.expr=",
    "band": " or ".join(
        f'label_replace(anomaly_{line}{{%[1]s}},"line","{line}","","")'
        for line in ("value", "lower", "upper")
    ),
    "dashboard": "{{ externalURL }}d/anomaly-exporter?var-query={{ urlquery $labels.query }}",
}

_SERIES_NAME = _fill("""\
{{ $labels.query }}{{ $before := "{" }}{{ range $name, $text := $labels }}
{{- if not (match "^(query|detector|anomaly_exporter|<of_the_alert>)$" $name) }}
{{- printf "%s%s=%q" $before <name> $text }}{{ $before = ", " }}
{{- end }}{{ end }}{{ if eq $before ", " }}}{{ end }}""")

_SERIES_DESCRIPTION = """\
<own_onset>
{{- with $own }}It <says>.<change>{{ end }}"""
_SERIES_LINK = """\
<own_onset>
{{- with and $own (index $own.Labels "anomaly_link") }}{{ . }}{{ else }}<graph>
{{- printf `<band>` $m | urlquery }}{{ end }}"""
_INCIDENT_SUMMARY = """\
{{ $labels.subject }} is in trouble{{ $before := ": " }}
{{- range printf `sort(bottomk(5, min by (query) (<onsets>)))` <of_the_subject> }}
{{- $before }}{{ .Labels.query }}{{ $before = ", " }}{{ end }}."""
_INCIDENT_DESCRIPTION = """\
{{ range printf `sort_desc(topk(20, round(time() - bottomk by (query, metric, anomaly_shard) (1,
  <onsets>), 60)))` <of_the_subject> -}}
- <says>
{{ else }}<no_signals>{{ end }}
{{- range printf `bottomk(1, <onsets>)` <of_the_subject> }}<change>{{ end }}"""
_INCIDENT_LINK = """\
{{ $link := "" }}{{ range printf `bottomk(1, <onsets>)` <of_the_subject> }}
{{- $link = index .Labels "anomaly_link" }}{{ end }}
{{- with $link }}{{ . }}{{ else }}<graph>
{{- printf `anomaly_score{subject=%q} > 1` $labels.subject | urlquery }}{{ end }}"""
TIME_LEFT = """\
{{ if gt $value 1.0 }}At its recent pace it reaches its limit in
{{- " " }}{{ humanizeDuration $value | reReplaceAll "( 0[ms])+$" "" }}.
{{- else if $value }}It has reached its limit.{{ else }}It was, until minutes ago.{{ end }}"""
_QUERY_LINK = """\
<graph>
{{- printf `anomaly_score{query=%q,detector=%q} > 1` $labels.query $labels.detector | urlquery }}"""

PROMETHEUS = Templates(
    start="",
    series=Text(
        _SERIES_NAME, _fill(_SERIES_DESCRIPTION, pair="%s=%q"), _fill(_SERIES_LINK, pair="%s=%q")
    ),
    incident=Text(_fill(_INCIDENT_SUMMARY), _fill(_INCIDENT_DESCRIPTION), _fill(_INCIDENT_LINK)),
    query_chart=_fill(_QUERY_LINK),
)


def _age_for_grafana(onsets: str) -> str:
    # One query with no data would make Grafana treat the whole rule as having none.
    return f"round(time() - (\n{onsets}), 60)\nor on () vector(NaN)\n"


def _nth_signal(n: int) -> str:
    onsets = f"bottomk by ({SIGNAL}) (1, anomaly_signal_onset_timestamp_seconds)"
    first, earlier = (f"bottomk by ({SUBJECT}) ({count}, {onsets})\n" for count in (n, n - 1))
    return _age_for_grafana(f"{first}unless on ({SIGNAL}) {earlier}" if n > 1 else first)


_SIGNALS = {f"signal{n}": _nth_signal(n) for n in (1, 2, 3)}


def _for_each_signal(template: str) -> str:
    each = "{{ with $values.<n> }}{{ if .Labels }}" + template + "{{ end }}{{ end }}"
    return "".join(_fill(each, n=name) for name in _SIGNALS)


# Grafana's own $labels also holds the rule's. B is the condition, and A the rule's expression.
_GRAFANA_START = """\
{{- $value := 0.0 }}
{{- with $values.B }}{{ $labels = .Labels }}
  {{- if .Value }}{{ with $values.A }}{{ $value = .Value }}{{ end }}{{ end }}
{{- end -}}
"""
# Grafana pairs results whose labels contain each other's, which may give another series' onset.
_GRAFANA_OWN_ONSET = """\
{{ $own := false }}{{ with $values.onset }}{{ if .Labels }}{{ $own = . }}{{ end }}
{{- range $name, $_ := .Labels }}
{{- if not (or (index $labels $name) (match "^(detector|anomaly_(text|link|change))$" $name)) }}
{{- $own = false }}{{ end }}{{ end }}{{ end }}"""
# The dashboard escapes the text of its Series menu itself.
_GRAFANA_SERIES_LINK = """\
<grafana_onset><matchers>
{{- with and $own (index $own.Labels "anomaly_link") }}{{ . }}
{{- else }}<dashboard>&var-series={{ urlquery $m }}{{ end }}"""
_GRAFANA_INCIDENT_LINK = """\
{{ $link := "" }}{{ with $values.signal1 }}{{ $link = index .Labels "anomaly_link" }}{{ end }}
{{- with $link }}{{ . }}
{{- else }}{{ externalURL }}d/anomaly-exporter?var-subject={{ urlquery $labels.subject }}{{ end }}"""  # noqa: E501

GRAFANA = Templates(
    start=_GRAFANA_START,
    series=Text(
        _SERIES_NAME,
        _fill(_GRAFANA_OWN_ONSET + "{{ with $own }}It <says>.<change>{{ end }}"),
        _fill(_GRAFANA_SERIES_LINK, grafana_onset=_GRAFANA_OWN_ONSET, pair='%s="%s"'),
        {"onset": _age_for_grafana(for_each_series("anomaly_onset_timestamp_seconds"))},
    ),
    incident=Text(
        '{{ $labels.subject }} is in trouble{{ $before := ": " }}'
        + _for_each_signal('{{ $before }}{{ .Labels.query }}{{ $before = ", " }}')
        + ".",
        _for_each_signal("- <says>\n") + _fill("{{ with $values.signal1 }}<change>{{ end }}"),
        _GRAFANA_INCIDENT_LINK,
        _SIGNALS,
    ),
    query_chart=_fill("<dashboard>"),
)
