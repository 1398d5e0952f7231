"""The labels that the rules must handle with care, and the PromQL that does so."""

from textwrap import indent

OF_THE_PROCESS = ("anomaly_replica", "anomaly_shard")
"""Set by the scrape job. Replicas of one installation share an alert, so these are left out."""

SET_ON_ALERTS = ("severity", "alertname", "alertstate", "grafana_folder")
"""Set on each alert, over any that its series has, by the rule, Prometheus or Grafana."""

COPIES = tuple(f"series_{name}" for name in SET_ON_ALERTS)
"""Where an alert keeps its series' own values of those."""

QUERY = "anomaly_exporter, query"
SUBJECT = "anomaly_exporter, subject"
SIGNAL = f"{SUBJECT}, query, metric"


def for_each_series(verdicts: str) -> str:
    """One result for each scored series, which stays distinct once it is an alert.

    Two series that differ only in `severity` would become the same alert, and Prometheus would
    then fail the whole rule. So the value is copied to a label that nothing overwrites. Any label
    of that name is left out first, or the copying could fail the rule in the same way.
    """
    lines = [
        "label_replace(" * len(COPIES),
        f"  max without ({', '.join(OF_THE_PROCESS + COPIES)}) (",
        indent(verdicts.strip(), "    "),
        "  ),",
        ",\n".join(
            f'  "{copy}", "$1", "{name}", "(?s)(.+)")'
            for name, copy in zip(SET_ON_ALERTS, COPIES, strict=True)
        ),
    ]
    return "\n".join(lines) + "\n"
