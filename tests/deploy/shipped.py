"""Reads the files under deploy/ and examples/, and points them at servers on loopback."""

import json
import os
import re
import shutil
import subprocess
import sys
import time
import tomllib
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
import yaml

from tests.support.rig import until
from tests.support.servers import Target, binary

ROOT = Path(__file__).parents[2]
DEPLOY, EXAMPLES = ROOT / "deploy", ROOT / "examples"
RULES = DEPLOY / "prometheus/rules.yml"


def eventually(condition):
    """As `until`, for a condition that costs a request, on servers that may first compile."""
    return until(lambda: condition() or time.sleep(0.2), 180)


def load(path):
    return yaml.safe_load(Path(DEPLOY, path).read_text())


def promtool(*arguments):
    done = subprocess.run([binary("promtool", "prometheus"), *arguments], capture_output=True)
    assert done.returncode == 0, (done.stdout + done.stderr).decode()


def require_helm():
    if not shutil.which("helm"):
        pytest.skip("needs `helm` on PATH; conda-forge has it as kubernetes-helm")


def assert_valid(objects, release, folder):
    """Against the schemas of a release of Kubernetes."""
    path = folder / "objects.yaml"
    path.write_text(yaml.safe_dump_all(objects))
    command = [Path(sys.executable).with_name("kubernetes-validate"), "--strict", "-k", release]
    done = subprocess.run([*command, path], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    # A kind that it has no schema for is only a warning.
    assert done.stdout.count(" passed for ") == len(objects)


@cache
def kustomize(base):
    """What `kubectl apply -k` would send, as text."""
    # Some builds of kubectl first ask a cluster for its version. It must not be the developer's.
    with TemporaryDirectory() as folder, Target(lambda: "") as nowhere:
        config = {
            "current-context": "none",
            "contexts": [{"name": "none", "context": {"cluster": "none"}}],
            "clusters": [{"name": "none", "cluster": {"server": f"http://{nowhere.address}"}}],
        }
        Path(folder, "config").write_text(json.dumps(config))
        return subprocess.check_output(
            [binary("kubectl", "kubernetes-client"), "kustomize", DEPLOY / "kubernetes" / base],
            env=os.environ | {"KUBECONFIG": f"{folder}/config", "HOME": folder},
            text=True,
        )


def manifests(base):
    """By kind."""
    return {item["kind"]: item for item in yaml.safe_load_all(kustomize(base))}


def scrape_job(file, targets):
    """The shipped job, with `targets` ({address: labels}) in place of those it would find."""
    job = load(f"prometheus/{file}")["scrape_configs"][0]
    job.pop("kubernetes_sd_configs", None)
    static = [{"targets": [address], "labels": labels} for address, labels in targets.items()]
    return job | {"static_configs": static}


def replicas_job(*addresses):
    labels = load("prometheus/prometheus.yml")["scrape_configs"][0]["static_configs"][0]["labels"]
    return scrape_job("prometheus.yml", dict.fromkeys(addresses, labels))


def hastened_rules(folder, seconds=1, group=None):
    """The shipped rules with each minute made so many seconds, to go with a step of one second."""
    text = re.sub(r"\b(\d+)m\b", lambda found: f"{int(found[1]) * seconds}s", RULES.read_text())
    groups = yaml.safe_load(text.replace("interval: 30s", "interval: 500ms"))["groups"]
    path = Path(folder, "rules.yml")
    path.write_text(json.dumps({"groups": [g for g in groups if group in (None, g["name"])]}))
    return str(path)


def write_config(folder, source_url, expr, *, more="", **keys):
    """A config with the default detector, at a step of one second."""
    keys = {"name": expr, "expr": expr, "step": "1s", "delay": "0s", "history": "30m"} | keys
    lines = [f"{key} = {json.dumps(value)}" for key, value in keys.items()]
    path = Path(folder, "config.toml")
    path.write_text("\n".join([f'prometheus.url = "{source_url}"', "[[queries]]", *lines, more]))
    return path


def example(name):
    return tomllib.loads((EXAMPLES / name).read_text())
