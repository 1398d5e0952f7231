"""Writes the files under deploy/, and the runbook in the docs, that come from exporter/alerting."""

from pathlib import Path

from exporter.alerting import files, runbook

ROOT = Path(__file__).parent.parent
DEPLOY = ROOT / "deploy"
HEADER = "# Made by scripts/render_rules.py from exporter/alerting. Edit that instead.\n#\n"

COMPOSE_PROMETHEUS = """\
# The Prometheus of deploy/compose. For your own, copy rule_files and the first job.
global:
  scrape_interval: 15s

rule_files:
  - rules.yml

{exporter_job}
  - job_name: node
    static_configs:
      - targets: ["node-exporter:9100"]
"""


def render() -> dict[Path, str]:
    exporter_job = files.scrape_yaml(["anomaly-exporter:9855"])
    generated = {
        "prometheus/prometheus.yml": COMPOSE_PROMETHEUS.format(exporter_job=exporter_job),
        "prometheus/alertmanager.yml": files.alertmanager_yaml(),
        "grafana/notification-policies.yml": files.grafana_policies_yaml(),
        "prometheus/rules.yml": files.rules_yaml(),
        "kubernetes/monitoring/prometheusrule.yaml": files.operator_rules_yaml(),
        "helm/anomaly-exporter/files/rules.yaml": files.rules_yaml(),
        "helm/anomaly-exporter/files/routing.yaml": files.operator_routing_yaml(),
        "grafana/provisioning/alerting/anomaly-exporter.yml": files.grafana_rules_yaml(),
    }
    return {DEPLOY / name: HEADER + text for name, text in generated.items()} | {
        DEPLOY / "grafana/dashboards/anomaly-exporter.json": files.dashboard_json(),
        DEPLOY / "helm/anomaly-exporter/files/dashboard.json": files.dashboard_json(),
        ROOT / "docs/runbook.md": runbook.markdown(),
    }


if __name__ == "__main__":
    for path, text in render().items():
        path.write_text(text, "utf-8")
