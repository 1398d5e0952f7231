"""Writes the kustomize bases' manifests from the Helm chart. It needs `helm` on PATH."""

import json
import os
import subprocess
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

DEPLOY = Path(__file__).parent.parent / "deploy"
CHART = DEPLOY / "helm/anomaly-exporter"
HEADER = "# Made by scripts/render_bases.py from the Helm chart. Edit that instead.\n"
SOURCE = '[prometheus]\nurl = "http://prometheus-operated.monitoring.svc:9090"\n'

Manifest = dict[str, Any]


def template(release: str, values: Mapping[str, object], namespace: str = "default") -> str:
    """What `helm install` would send. No cluster is asked."""
    command = ["helm", "template", release, str(CHART), "--namespace", namespace, "--values", "-"]
    done = subprocess.run(
        [*command, "--kube-version", "1.29.0"],
        input=json.dumps(values),
        capture_output=True,
        text=True,
        env=os.environ | {"KUBECONFIG": os.devnull},
    )
    if done.returncode:
        raise ValueError(done.stderr)
    return done.stdout


def render() -> dict[Path, str]:
    standalone = _manifests("anomaly-exporter")
    sharded = _manifests("anomaly-exporter-sharded", mode="sharded", replicas=3)
    # This base has only the headless Service, and a StatefulSet's serviceName cannot change.
    sharded["StatefulSet"]["spec"]["serviceName"] = sharded["Service"]["metadata"]["name"]
    # One monitor serves every installation in every namespace.
    standalone["PodMonitor"]["spec"] |= {
        "namespaceSelector": {"any": True},
        "selector": {"matchExpressions": [{"key": "anomaly-exporter/name", "operator": "Exists"}]},
    }
    manifests = {
        "standalone/deployment.yaml": standalone["Deployment"],
        "standalone/service.yaml": standalone["Service"],
        "standalone/disruptionbudget.yaml": standalone["PodDisruptionBudget"],
        "sharded/statefulset.yaml": sharded["StatefulSet"],
        "sharded/service.yaml": sharded["Service"],
        "monitoring/podmonitor.yaml": standalone["PodMonitor"],
    }
    texts = {name: yaml.safe_dump(each, sort_keys=False) for name, each in manifests.items()}
    config = yaml.safe_load((CHART / "values.yaml").read_text("utf-8"))["config"]
    texts["standalone/config.toml"] = f"\n{SOURCE}\n{config}"
    return {DEPLOY / "kubernetes" / name: HEADER + text for name, text in texts.items()}


def _manifests(name: str, **values: object) -> dict[str, Manifest]:
    """The last of each kind, with no sign of a release. A base's own config names its source."""
    manifests = {}
    for manifest in yaml.safe_load_all(template(name, {"config": SOURCE, **values})):
        manifest["metadata"] = {"name": name}
        if pod := manifest.get("spec", {}).get("template"):
            del pod["metadata"]["labels"]["app.kubernetes.io/instance"]
        manifests[manifest["kind"]] = manifest
    return manifests


if __name__ == "__main__":
    for path, text in render().items():
        path.write_text(text, "utf-8")
