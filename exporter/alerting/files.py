"""The text of the files that Prometheus and Grafana load. Those under deploy/ come from here."""

import json
import re
from collections.abc import Sequence
from importlib.resources import files

import yaml

from exporter.alerting import operator_routing, routing, rule_documents
from exporter.api import DEFAULT_ADDRESS

RUNBOOK_URL = f"http://{DEFAULT_ADDRESS}/runbook"
"""Every sidecar serves the runbook at this path."""

_ABOUT_THE_RULES = """\
# The alerts of anomaly-exporter. Each links to its entry in the runbook, which the exporter serves.
# If your team reaches that at another address, replace the one in each runbook_url.
#
# The rules tell installations and replicas apart by three labels, which the scrape job sets:
#   anomaly_exporter  the installation
#   anomaly_shard     "I/N", if it is sharded
#   anomaly_replica   the process
"""
_ABOUT_THE_ROUTING = """\
# Alertmanager's routing for anomaly-exporter: one notification for each subject, whose incident
# holds back its other alerts. Give the two receivers their integrations or, in a config that you
# already have, add the routes and the inhibit_rules.
"""
_ABOUT_THE_POLICIES = """\
# Grafana's notification policies for anomaly-exporter: one notification for each subject.
# Provisioning this file replaces ALL of your policies. If you have some, add these routes to them.
"""


def rules_yaml(runbook_url: str = RUNBOOK_URL) -> str:
    """A rule file for Prometheus. Each alert links to its entry at `runbook_url`."""
    return _ABOUT_THE_RULES + _as_yaml(rule_documents.for_prometheus(runbook_url))


def operator_rules_yaml(runbook_url: str = RUNBOOK_URL) -> str:
    """The same rules, as a PrometheusRule for the Prometheus operator."""
    return _ABOUT_THE_RULES + _as_yaml(rule_documents.for_operator(runbook_url))


def grafana_rules_yaml(runbook_url: str = RUNBOOK_URL) -> str:
    """The same rules, as a file for Grafana's provisioning."""
    return _ABOUT_THE_RULES + _as_yaml(rule_documents.for_grafana(runbook_url))


def alertmanager_yaml() -> str:
    return _ABOUT_THE_ROUTING + _as_yaml(routing.for_alertmanager())


def operator_routing_yaml() -> str:
    """The same routing, as the spec of an AlertmanagerConfig."""
    return _as_yaml(operator_routing.routing_spec())


def grafana_policies_yaml() -> str:
    return _ABOUT_THE_POLICIES + _as_yaml(routing.for_grafana())


def scrape_yaml(targets: Sequence[str] = (DEFAULT_ADDRESS,), installation: str = "main") -> str:
    """A `scrape_configs` list with the one job that the rules need. A target is "host:port"."""
    given = {"targets": list(targets), "installation": installation}
    # JSON is YAML too, and keeps any text as it is.
    job = re.sub(r"<(\w+)>", lambda blank: json.dumps(given[blank[1]]), _read("scrape.yml"))
    return "scrape_configs:\n" + job


def dashboard_json() -> str:
    """The Grafana dashboard, ready to import."""
    return _read("dashboard.json")


def _read(name: str) -> str:
    return files("exporter.alerting").joinpath(name).read_text("utf-8")


class _Dumper(yaml.SafeDumper):
    """Writes text of several lines as a block."""


def _represent_text(dumper: yaml.SafeDumper, text: str) -> yaml.ScalarNode:
    return dumper.represent_scalar("tag:yaml.org,2002:str", text, "|" if "\n" in text else None)


_Dumper.add_representer(str, _represent_text)


def _as_yaml(document: rule_documents.Document) -> str:
    return yaml.dump(document, Dumper=_Dumper, sort_keys=False, width=200)
