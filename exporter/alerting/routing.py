"""Who is told of each alert, and which alerts make one notification."""

from typing import Any

from exporter.alerting.timing import INCIDENT

OURS = 'alertname =~ "Anomaly.*"'
_CRITICAL, _WARNING = 'severity = "critical"', 'severity = "warning"'
_INCIDENT = f'alertname = "{INCIDENT.name}"'
_NO_INCIDENT = f'alertname != "{INCIDENT.name}"'
_HAS_SUBJECT = 'subject != ""'
BY_SUBJECT, BY_QUERY = ["anomaly_exporter", "subject"], ["anomaly_exporter", "query"]
BY_ALERT = ["anomaly_exporter", "alertname"]
"""For alerts on the exporter itself, since one cause often strikes all its queries."""
_ON_THE_EXPORTER = "AnomalyExporter.*"


def for_alertmanager() -> dict[str, Any]:
    """A whole config, whose two receivers have yet to be given their integrations."""

    def paging() -> list[dict[str, Any]]:
        return [{"matchers": [_CRITICAL], "receiver": "pager"}]

    def holding_back(source: list[str], target: list[str]) -> dict[str, Any]:
        source_matchers = [_INCIDENT, _HAS_SUBJECT, *source]
        target_matchers = [OURS, *target]
        return {
            "source_matchers": source_matchers,
            "target_matchers": target_matchers,
            "equal": [*BY_SUBJECT],
        }

    routes = [
        {"matchers": [OURS, _HAS_SUBJECT], "group_by": [*BY_SUBJECT], "routes": paging()},
        {
            "matchers": [f'alertname =~ "{_ON_THE_EXPORTER}"'],
            "group_by": [*BY_ALERT],
            "routes": paging(),
        },
        {"matchers": [OURS], "group_by": [*BY_QUERY], "routes": paging()},
    ]
    return {
        "route": {"receiver": "tickets", "routes": routes},
        "receivers": [{"name": "tickets"}, {"name": "pager"}],
        # A warning never holds back what is critical.
        "inhibit_rules": [
            holding_back([_CRITICAL], [_NO_INCIDENT]),
            holding_back([_CRITICAL], [_WARNING]),
            holding_back([_WARNING], [_NO_INCIDENT, _WARNING]),
        ],
    }


def for_grafana() -> dict[str, Any]:
    """Grafana before 13 cannot hold an alert back, so a subject's alerts share a notification."""
    ours = ["alertname", "=~", "Anomaly.*"]
    routes = [
        {"object_matchers": [[*ours], ["subject", "!=", ""]], "group_by": [*BY_SUBJECT]},
        {"object_matchers": [["alertname", "=~", _ON_THE_EXPORTER]], "group_by": [*BY_ALERT]},
        {"object_matchers": [[*ours]], "group_by": [*BY_QUERY]},
    ]
    policy = {
        "orgId": 1,
        "receiver": "grafana-default-email",
        "group_by": ["grafana_folder", "alertname"],
        "routes": routes,
    }
    return {"apiVersion": 1, "policies": [policy]}
