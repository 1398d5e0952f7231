"""The alert rules on the exporter itself. They report each way in which scores go missing.

A target is known as the exporter's by any of three signs, so that no name is required of the
scrape job: the label `anomaly_exporter`, the job `anomaly-exporter`, or the exporter's own metrics.
"""

from exporter.alerting.rules import Rule
from exporter.alerting.timing import Severity, Timing


def _timing(name: str, severity: Severity, minutes: int) -> Timing:
    return Timing(f"AnomalyExporter{name}", severity, wait=60 * minutes)


_INSTALLATION = '{{ or (index $labels "anomaly_exporter") "anomaly-exporter" }}'

# A target that leaves service discovery has no `up` to be 0, so this remembers it for a day.
# The last clause forgets targets that had no `anomaly_exporter`, once the job has gained it.
_DOWN = """\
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
"""

_ABSENT = """\
absent_over_time(up{job="anomaly-exporter"}[1d])
unless on () last_over_time(up{anomaly_exporter!=""}[1d])
unless on () last_over_time(anomaly_exporter_build_info[1d])
"""

# The N of each "I/N", unless that is also the number of shards that answer.
_SHARD_MISSING = """\
group by (anomaly_exporter, shards) (
  label_replace(up{anomaly_shard=~".+/.+"} == 1, "shards", "$1", "anomaly_shard", ".+/(.+)")
)
unless count_values by (anomaly_exporter) (
  "shards",
  count by (anomaly_exporter) (
    group by (anomaly_exporter, anomaly_shard) (up{anomaly_shard=~".+/.+"} == 1)
  )
)
"""

_REPLICA_DOWN = """\
(up{anomaly_exporter!=""} or up{job="anomaly-exporter"}) == 0
and on (anomaly_exporter, anomaly_shard)
(up{anomaly_exporter!=""} or up{job="anomaly-exporter"}) == 1
"""

# An average, so that a rare success does not reset the alert. `and` leaves out dead replicas.
_QUERY_FAILING = """\
group by (anomaly_exporter, query) (
  avg_over_time(anomaly_exporter_query_up[5m]) < 0.5 and anomaly_exporter_query_up
)
"""

# A replay may have to wait for its turn, and has an alert of its own.
# Such a failure is counted, and leaves the poll itself a success.
_EXPRESSION_FAILING = """\
group by (anomaly_exporter, query) (
  increase(anomaly_exporter_errors_total{kind!="detector"}[10m]) > 0
  and ignoring (kind) min_over_time(anomaly_exporter_query_up[10m]) == 1
)
"""

_QUERY_STALE = """\
max by (anomaly_exporter, query) (
  time() - anomaly_exporter_last_success_timestamp_seconds
    > 3 * anomaly_exporter_step_seconds + 120
  and anomaly_exporter_query_up == 1
  unless anomaly_exporter_warmup_progress_ratio < 1
)
"""

_NO_SCORES = """\
max by (anomaly_exporter, query) (
    max_over_time(anomaly_exporter_series{state=~"ok|anomalous|muted"}[10m])
  ) == 0"""

# It has replayed all the history that there is, and its series have too few samples.
_YOUNG = f"""\
{_NO_SCORES}
  and max by (anomaly_exporter, query) (anomaly_exporter_series{{state="warming"}}) > 0
  and min by (anomaly_exporter, query) (anomaly_exporter_warmup_progress_ratio) == 1"""

_TOO_YOUNG = f"""\
count by (anomaly_exporter) (
  {_YOUNG}
) > 1
"""

# Over a window, so that a process that is killed in each warm-up does not reset the alert.
# A query whose series are missing, or whose subject has an incident, has its alert already. So has
# one of several young ones.
_QUERY_UNSCORED = f"""\
group by (anomaly_exporter, query) (
  {_NO_SCORES}
  unless on (anomaly_exporter, query) max_over_time(anomaly_missing[10m])
  unless on (anomaly_exporter, query) (
    anomaly_signal_level and on (anomaly_exporter, subject) ALERTS{{alertname="AnomalyIncident"}}
  )
  or max by (anomaly_exporter, anomaly_shard, query) (
    max_over_time(anomaly_exporter_warmup_progress_ratio[10m])
  ) < 1
)
unless (
  {_YOUNG}
  and on (anomaly_exporter) {_TOO_YOUNG})
"""

_DROPPING_SERIES = """\
group by (anomaly_exporter, query, reason) (
  increase(anomaly_exporter_series_dropped_total[15m]) > 0
)
"""

_DETECTOR_FAILING = """\
group by (anomaly_exporter, query) (
  increase(anomaly_exporter_errors_total{kind="detector"}[15m]) > 0
)
"""

ON_THE_EXPORTER = [
    Rule(
        _timing("Down", "critical", minutes=5),
        _DOWN,
        summary=f"No replica of {_INSTALLATION} can be scraped.",
        description="None of its anomaly alerts can fire. Look at its process or its Pods. "
        "If it was removed on purpose, silence this for a day.",
    ),
    Rule(
        _timing("Absent", "critical", minutes=5),
        _ABSENT,
        summary="Prometheus does not scrape any anomaly-exporter.",
        description="No anomaly alert can fire. Check the scrape config or the PodMonitor.",
    ),
    Rule(
        _timing("ShardMissing", "critical", minutes=5),
        _SHARD_MISSING,
        summary="Not all {{ $labels.shards }} shards of " + _INSTALLATION + " can be scraped.",
        description="A missing shard's series are not scored. "
        "Look for a Pod that is down or pending, or fewer replicas than shards.",
    ),
    Rule(
        _timing("ReplicaDown", "warning", minutes=15),
        _REPLICA_DOWN,
        summary='The replica {{ or (index $labels "anomaly_replica") $labels.instance }} '
        "cannot be scraped.",
        description="Another replica covers for it.",
    ),
    Rule(
        _timing("QueryFailing", "warning", minutes=5),
        _QUERY_FAILING,
        summary="Most polls of {{ $labels.query }} fail.",
        description="The exporter's log has the error, and anomaly_exporter_errors_total its kind.",
    ),
    Rule(
        _timing("ExpressionFailing", "warning", minutes=15),
        _EXPRESSION_FAILING,
        summary="A limit or an event's condition of {{ $labels.query }} cannot be read.",
        description="Its series are still scored, but that forecast or mute may not work. "
        "The exporter's log has the error.",
    ),
    Rule(
        _timing("QueryStale", "warning", minutes=5),
        _QUERY_STALE,
        summary='{{ $labels.query }} was last polled {{ printf "%.0f" $value }} seconds ago, '
        "yet reports no error.",
        description="The exporter is stuck or starved of CPU, or its clock is behind.",
    ),
    Rule(
        _timing("QueryUnscored", "warning", minutes=10),
        _QUERY_UNSCORED,
        summary="{{ $labels.query }} yields no scores.",
        description="It returns nothing, its series are too young, "
        "or a shard never ends its warm-up. See anomaly_exporter_series.",
    ),
    Rule(
        _timing("TooYoung", "warning", minutes=10),
        _TOO_YOUNG,
        summary='Prometheus has too little history to score {{ printf "%.0f" $value }} queries.',
        description="This ends by itself, once their series have up to 80 samples. "
        "The exporter's log says when.",
    ),
    Rule(
        _timing("DroppingSeries", "warning", minutes=5),
        _DROPPING_SERIES,
        summary="Some series of {{ $labels.query }} are not scored, "
        "because of {{ $labels.reason }}.",
        description="Run `anomaly-exporter check --online` for the count and the remedy.",
    ),
    Rule(
        _timing("DetectorFailing", "warning", minutes=5),
        _DETECTOR_FAILING,
        summary="A detector failed on a series of {{ $labels.query }}.",
        description="That series has no score until it is learned again. "
        "The exporter's log names it.",
    ),
    Rule(
        _timing("ConfigRejected", "warning", minutes=5),
        "group by (anomaly_exporter) (anomaly_exporter_config_last_reload_successful == 0)",
        summary=f"{_INSTALLATION} rejected its new config.",
        description="The old one still runs, but the next restart will fail. "
        "The exporter's log names the mistake.",
    ),
    Rule(
        _timing("IncludeRejected", "warning", minutes=5),
        "group by (anomaly_exporter, file) (anomaly_exporter_include_up == 0)",
        summary=_INSTALLATION + " rejected the included file {{ $labels.file }}.",
        description="Its last good version runs until a restart, and after that none of it. "
        "The exporter's log names the mistake.",
    ),
]
