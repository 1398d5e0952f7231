"""Stands in for Grafana, which has no package to test with. It follows Grafana's source."""

import json
import re

from tests.deploy.shipped import DEPLOY, load

DASHBOARD = json.loads((DEPLOY / "grafana/dashboards/anomaly-exporter.json").read_text())
VARIABLES = {variable["name"]: variable for variable in DASHBOARD["templating"]["list"]}
GROUPS = load("grafana/provisioning/alerting/anomaly-exporter.yml")["groups"]
RULES = {rule["title"]: rule for group in GROUPS for rule in group["rules"]}


def interpolate(expr, choices):
    """Fill in variables. Unless it is asked for raw, the data source escapes a single value."""

    def chosen(found):
        text = choices[found[1] or found[3]]
        return text if found[2] else text.replace("\\", "\\\\").replace("'", "\\\\'")

    return re.sub(r"\$\{(\w+)(:raw)?\}|\$(\w+)", chosen, expr)


def query_result(server, expr, regex):
    """The options of a menu that is made with query_result(), which escapes nothing."""
    rows = [row["metric"].items() for row in server.query(expr)]
    lines = ["{" + ",".join(f'{name}="{text}"' for name, text in row) + "}" for row in rows]
    return [re.search(regex.strip("/"), line, re.DOTALL)[1] for line in lines]


def evaluate(server, rule):
    """The $values of each alert instance: by step, its labels and its number."""
    results = {}
    for step in rule["data"]:
        if expr := step["model"].get("expr"):
            rows = server.query(expr)
            results[step["refId"]] = [(row["metric"], float(row["value"][1])) for row in rows]
    if not all(results.values()):
        return []  # One query with no data is no data for the whole rule.
    (math,) = [step["model"] for step in rule["data"] if step["refId"] == rule["condition"]]
    # With a second operand, Grafana would pair each series with any whose labels contain its own.
    is_threshold = math["type"] == "threshold"
    (operand,) = re.findall(r"\$(\w+)", "$" * is_threshold + math["expression"])
    as_is = math["expression"] == f"${operand}"
    instances = []
    for labels, number in results[operand]:
        values = {name: _capture(rows, labels) for name, rows in results.items()}
        holds = not is_threshold or number > math["conditions"][0]["evaluator"]["params"][0]
        values[rule["condition"]] = labels, number if as_is else float(holds)
        instances.append({name: value for name, value in values.items() if value})
    return instances


def _capture(rows, labels):
    """The row with these labels, or else one with fewer or more. Grafana picks that by chance."""
    exact = [row for row in rows if row[0] == labels]
    related = [r for r in rows if r[0].items() <= labels.items() or labels.items() <= r[0].items()]
    # The least likely to be the right one.
    return next(iter(exact + sorted(related, key=lambda row: -len(row[0]))), None)


def as_prometheus_template(template, values, external_url):
    """The same template with its $values written into it, for Prometheus to expand.

    Grafana uses Prometheus' template engine, and a result of `query` has the fields of a value.
    """
    start = ""
    for name in set(re.findall(r"\$values\.(\w+)", template)):
        sample = "false"
        if name in values:
            labels, number = values[name]
            expr = f"vector({number})"
            for label, text in labels.items():
                expr = f'label_replace({expr}, "{label}", {json.dumps(text)}, "", "")'
            sample = f"query {json.dumps(expr)} | first"
        start += f"{{{{ $values_{name} := {sample} }}}}"
    template = template.replace("{{ externalURL }}", external_url)
    return start + template.replace("$values.", "$values_")
