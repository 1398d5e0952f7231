"""The rules as the documents that Prometheus, its operator and Grafana load."""

import hashlib
from dataclasses import replace
from textwrap import indent
from urllib.parse import quote

from exporter.alerting import text
from exporter.alerting.health_rules import ON_THE_EXPORTER
from exporter.alerting.labels import SUBJECT
from exporter.alerting.rules import NOT_RECOVERED, Rule, on_series
from exporter.alerting.timing import MINOR_INCIDENT, RUNNING_OUT

Document = dict[str, object]
INTERVAL = "30s"
GRAFANA_DATASOURCE = "prometheus"


def for_prometheus(runbook_url: str) -> Document:
    groups = [
        {
            "name": name,
            "interval": INTERVAL,
            "rules": [_prometheus_rule(rule, runbook_url) for rule in rules],
        }
        for name, rules in _groups(text.PROMETHEUS).items()
    ]
    return {"groups": groups}


def alert_names() -> list[str]:
    groups = _groups(text.PROMETHEUS).values()
    return list(dict.fromkeys(rule.timing.name for rules in groups for rule in rules))


def for_operator(runbook_url: str) -> Document:
    return {
        "apiVersion": "monitoring.coreos.com/v1",
        "kind": "PrometheusRule",
        "metadata": {"name": "anomaly-exporter"},
        "spec": for_prometheus(runbook_url),
    }


def for_grafana(runbook_url: str) -> Document:
    groups = [
        {
            "orgId": 1,
            "name": name,
            "folder": "Anomalies",
            "interval": INTERVAL,
            "rules": [_grafana_rule(rule, runbook_url) for rule in rules],
        }
        for name, rules in _groups(text.GRAFANA).items()
    ]
    return {"apiVersion": 1, "groups": groups}


def _groups(templates: text.Templates) -> dict[str, list[Rule]]:
    return {"anomalies": on_series(templates), "anomaly-exporter": ON_THE_EXPORTER}


def _prometheus_rule(rule: Rule, runbook_url: str) -> Document:
    timing = rule.timing
    expr = _prometheus_expr(rule)
    document: Document = {"alert": timing.name, "expr": expr, "for": _minutes(timing.wait)}
    if timing.keep_firing:
        document["keep_firing_for"] = _minutes(timing.keep_firing)
    document["labels"] = {"severity": timing.severity}
    document["annotations"] = _annotations(rule, text.PROMETHEUS, runbook_url)
    return document


def _prometheus_expr(rule: Rule) -> str:
    """The expression with its latch and inhibition, which read ALERTS and so need Prometheus."""
    expr, timing = rule.expr, rule.timing
    if rule.latches:
        itself = _firing(f'alertname="{timing.name}", severity="{timing.severity}"')
        expr += "# Once it fires, it stays until the last signal has recovered.\n"
        expr += f"or group by ({SUBJECT}) ({itself})\nand {NOT_RECOVERED}"
        expr = f"(\n{indent(expr, '  ')})\n" if rule.inhibited_by else expr
    if rule.inhibited_by:
        expr += f"unless on ({SUBJECT}) {_firing(rule.inhibited_by)}\n"
    return expr


def _firing(matchers: str) -> str:
    return f'ALERTS{{{matchers}, alertstate="firing"}}'


def _grafana_rule(rule: Rule, runbook_url: str) -> Document:
    timing = rule.timing
    if rule.latches:  # Its expression does the waiting.
        steps, timing = _grafana_latch(rule), replace(timing, wait=0, keep_firing=0)
    else:
        steps = [_grafana_query("A", rule.expr), *_grafana_condition(rule)]
    steps += [_grafana_query(name, expr) for name, expr in rule.look_ups.items()]
    # No two rules of a folder may have one title, and the title is the alert's name.
    title = timing.name + ("Warning" if rule.timing in (MINOR_INCIDENT, RUNNING_OUT) else "")
    return {
        "uid": "anomaly-" + hashlib.sha256(title.encode()).hexdigest()[:12],
        "title": title,
        "condition": "B",
        "data": steps,
        "for": _minutes(timing.wait),
        "keepFiringFor": _minutes(timing.keep_firing) if timing.keep_firing else "0s",
        # An empty result is the healthy one. The rules on the exporter itself watch for silence.
        "noDataState": "OK",
        "execErrState": "Error",
        "labels": {"severity": timing.severity},
        "annotations": _annotations(rule, text.GRAFANA, runbook_url),
    }


def _grafana_condition(rule: Rule) -> list[Document]:
    """The steps up to B, which is 1 for each series that the rule's expression returns.

    B names one query, once. Grafana would join a second to it, {job} with {job, route} too.
    """
    if not rule.timing.keep_firing:
        # Grafana by itself would pass over a series whose value is 0.
        return [_grafana_math("B", "is_number($A)")]
    # Grafana resolves at once an alert whose series has left the result, and keeps firing only
    # for one that has turned to 0. So a series stays, as a 0, until that time is surely over.
    recently = _minutes(rule.timing.keep_firing + 120)
    holds = f"0 * (\n{rule.expr}) + 1\nor 0 * last_over_time((\n{rule.expr})[{recently}:1m])\n"
    return [_grafana_query("holds", holds), _grafana_math("B", "$holds")]


def _grafana_latch(rule: Rule) -> list[Document]:
    """A is 2 to raise the alert and 1 to keep it, and B has a lower threshold for recovery.

    Grafana applies that one to pending alerts too, so the rule's own `for` would be no wait.
    """
    looks = round(rule.timing.wait / 30) + 1
    recently = _minutes(rule.timing.keep_firing)
    state = (
        f"0 * (count_over_time((\n{rule.expr})[{30 * looks}s:30s]) >= {looks}) + 2\n"
        f"or 0 * max_over_time((\n{NOT_RECOVERED})[{recently}:1m]) + 1\n"
        f"or 0 * max by ({SUBJECT}) (anomaly_signal_level)\n"
    )
    thresholds = {
        "evaluator": {"type": "gt", "params": [1.5]},
        "unloadEvaluator": {"type": "lt", "params": [0.5]},
    }
    condition: Document = {"type": "threshold", "expression": "A", "conditions": [thresholds]}
    return [_grafana_query("A", state), _grafana_step("B", "__expr__", condition)]


def _grafana_math(name: str, expression: str) -> Document:
    return _grafana_step(name, "__expr__", {"type": "math", "expression": expression})


def _grafana_query(name: str, expr: str) -> Document:
    return _grafana_step(name, GRAFANA_DATASOURCE, {"expr": expr, "instant": True, "range": False})


def _grafana_step(name: str, datasource: str, model: Document) -> Document:
    return {
        "refId": name,
        "datasourceUid": datasource,
        "relativeTimeRange": {"from": 600, "to": 0},
        "model": {"refId": name, **model},
    }


def _annotations(rule: Rule, templates: text.Templates, runbook_url: str) -> dict[str, str]:
    # Braces in the address are escaped, so that they cannot open a template's action.
    page = quote(runbook_url, safe=":/?&=%@[]+,;")
    annotations = {
        "summary": rule.summary,
        "description": rule.description,
        "chart_url": rule.chart_url,
        "runbook_url": f"{page}#{rule.timing.name.lower()}",
    }
    return {
        name: templates.start + template if "{{" in template else template
        for name, template in annotations.items()
        if template
    }


def _minutes(seconds: float) -> str:
    return f"{seconds / 60:g}m"
