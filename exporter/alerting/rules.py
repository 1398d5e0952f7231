"""The alert rules on users' series. docs/alerting.md describes them."""

from dataclasses import dataclass, field, replace
from textwrap import indent

from exporter.alerting import signals, text, timing
from exporter.alerting.labels import (
    COPIES,
    OF_THE_PROCESS,
    QUERY,
    SET_ON_ALERTS,
    SIGNAL,
    SUBJECT,
    for_each_series,
)
from exporter.alerting.signals import Level
from exporter.alerting.timing import (
    FLAG_OUTLIVES,
    SEVERE_AFTER,
    SEVERE_SCORE,
    WIDESPREAD_SERIES,
    Timing,
)


@dataclass(frozen=True)
class Rule:
    """The summary, the description and the chart's address are Go templates."""

    timing: Timing
    expr: str
    summary: str
    description: str
    chart_url: str = ""
    look_ups: dict[str, str] = field(default_factory=dict)
    """For Grafana, the further queries that its text reads, by name."""
    inhibited_by: str = ""
    """Matchers of ALERTS. While such an alert fires for its subject, this rule does not."""
    latches: bool = False
    """Whether, once it fires, it stays until its subject has recovered."""


_AFTER = f"{SEVERE_AFTER // 60}m"
CRITICAL = f"""\
anomaly_score > {SEVERE_SCORE}
# It has been flagged for some time, if need be by a replica that has since been replaced.
and ignoring (anomaly_replica) (
  last_over_time(anomaly_flag[{FLAG_OUTLIVES // 60}m] offset {_AFTER})
  or anomaly_score offset {_AFTER} > bool 1
) == 1
unless min_over_time(anomaly_flag[{_AFTER}]) == 0
# At a step this long, the first sample has to be severe too.
unless (
  anomaly_score offset {_AFTER} <= {SEVERE_SCORE}
  and on ({QUERY}) anomaly_exporter_step_seconds >= {SEVERE_AFTER}
)
"""
# A source may have a label called `subject`. Only a query with that key has signals.
_A_SIGNAL = f"on ({QUERY}, subject) anomaly_signal_level"
_SEVERE = f"{CRITICAL}unless {_A_SIGNAL}\n"
_STILL_SEVERE = f"""\
or anomaly_score > {timing.STILL_SEVERE_SCORE} unless anomaly_flag == 0
and ignoring ({", ".join(OF_THE_PROCESS + SET_ON_ALERTS + COPIES)})
  ALERTS{{alertname="{timing.SEVERE.name}", alertstate="firing"}}
"""

_PAGING = f"""\
# Several signals have gone wrong together.
sum by ({SUBJECT}) (max by ({SIGNAL}) (anomaly_signal_weight))
>= clamp_min(
  count by ({SUBJECT}) (max by ({SIGNAL}) (anomaly_signal_weight)) / {signals.SIGNALS_PER_WEIGHT},
  {signals.INCIDENT_WEIGHT}
)
and count by ({SUBJECT}) (
  max by ({SIGNAL}) (anomaly_signal_level) >= {Level.WRONG}
) >= {signals.INCIDENT_SIGNALS}
and max by ({SUBJECT}) (anomaly_signal_level) == {Level.MAY_PAGE}
# Or one series is critical.
or group by ({SUBJECT}) (
{indent(CRITICAL, "  ")}\
  and {_A_SIGNAL}
)
"""
_TICKETING = f"""\
# More than one signal is about to raise a warning of its own.
count by ({SUBJECT}) (
  max by ({SIGNAL}) (anomaly_signal_weight) == 1
) >= {signals.INCIDENT_SIGNALS}
"""

REMEMBERED = "1h"
"""A signal that is not exported, as during a restart, is taken to be as it last was."""
NOT_RECOVERED = f"""\
max by ({SUBJECT}) (
  max by ({SIGNAL}, anomaly_shard) (anomaly_signal_level)
  or max by ({SIGNAL}, anomaly_shard) (last_over_time(anomaly_signal_level[{REMEMBERED}]))
) > 0
"""

# A series that ends keeps its last score until it is stale, but its flag falls.
_WIDESPREAD = f"""\
count by ({QUERY}, detector) (
  max without (anomaly_replica, anomaly_shard) (anomaly_score > 1 unless anomaly_flag == 0)
)
>= clamp_min(
  {timing.WIDESPREAD_SHARE} * count by ({QUERY}, detector) (
    max without (anomaly_replica, anomaly_shard) (anomaly_score)
  ),
  {WIDESPREAD_SERIES}
)
unless on ({QUERY}) anomaly_exporter_never_critical
# Trouble in only a few subjects is left to their incidents.
unless on ({QUERY}) count by ({QUERY}) (
  max by ({SIGNAL}) (anomaly_signal_level) > 0
) < {WIDESPREAD_SERIES}
"""
# Grafana's $value is 0 for an alert that only keeps firing, so a series that has run out gives 1.
_TIME_LEFT = "clamp_min(round(anomaly_time_to_limit_seconds, 60), 1) and anomaly_running_out"
ANY_INCIDENT = f'alertname="{timing.INCIDENT.name}"'


def _rule(when: Timing, expr: str, said: text.Text) -> Rule:
    return Rule(when, expr, said.summary, said.description, said.link, said.look_ups)


def on_series(templates: text.Templates) -> list[Rule]:
    """The rules, with their text as Prometheus or Grafana needs it.

    Prometheus evaluates them in this order. So a rule sees the incidents of the same moment, and
    when thousands of series alert, the page on all of them does not wait for the text of each.
    """

    def on_a_subject(when: Timing, expr: str, inhibited_by: str = "") -> Rule:
        return replace(
            _rule(when, expr, templates.incident), inhibited_by=inhibited_by, latches=True
        )

    def on_a_series(when: Timing, expr: str, state: str, inhibited_by: str = "") -> Rule:
        said = replace(templates.series, summary=f"{templates.series.summary} is {state}.")
        return replace(_rule(when, for_each_series(expr), said), inhibited_by=inhibited_by)

    def on_a_limit(when: Timing, expr: str) -> Rule:
        rule = on_a_series(when, expr, "running out")
        return replace(rule, description=text.TIME_LEFT)

    severe = _SEVERE if templates is text.GRAFANA else _SEVERE + _STILL_SEVERE  # It has no ALERTS.
    return [
        on_a_subject(timing.INCIDENT, _PAGING),
        on_a_subject(timing.MINOR_INCIDENT, _TICKETING, f'{ANY_INCIDENT}, severity="critical"'),
        Rule(
            timing.WIDESPREAD,
            _WIDESPREAD,
            summary='{{ if $value }}{{ printf "%.0f" $value }}{{ else }}Many{{ end }} '
            "series of {{ $labels.query }} are anomalous at once.",
            description="That is a quarter of them or more. Look for a cause that they share.",
            chart_url=templates.query_chart,
        ),
        on_a_series(timing.SEVERE, severe, "far from normal"),
        on_a_series(timing.SUSTAINED, "anomaly_flag == 1", "anomalous", ANY_INCIDENT),
        on_a_series(timing.MISSING, "anomaly_missing == 1", "missing", ANY_INCIDENT),
        on_a_limit(timing.ALMOST_OUT, f"{_TIME_LEFT} == 2"),
        on_a_limit(timing.RUNNING_OUT, _TIME_LEFT),
    ]
