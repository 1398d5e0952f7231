"""The rollout gates' queries, on a real Prometheus that scrapes the exporter's scores."""

import re
import time
from pathlib import Path

import jsonschema
import pytest
import yaml

from exporter.clock import Clock
from tests.deploy.shipped import eventually, load, replicas_job
from tests.support.rig import running
from tests.support.scripted import noisy
from tests.support.servers import free_port, prometheus

ARGO, FLAGGER = load("gates/argo-rollouts.yaml"), load("gates/flagger.yaml")
STABLE, CANARY = "5d9c7b6f4", "7f8b5c9d6"
QUERIES = ("latency", "errors")
WELL = {"latency": 1, "errors": 1}
# For each canary Pod, its age in minutes, and each of its metrics against the stable Pods'.
ROLLOUTS = {
    "healthy": ([(20, WELL), (15, WELL)], "pass"),
    "healthy-api": ([(20, WELL | {"latency": 3})], "flagged"),
    "half-bad": ([(20, WELL), (20, WELL | {"errors": 3})], "flagged"),
    "absent": ([], "no score"),
    "young": ([(1, WELL)], "no score"),
    "one-pod-silent": ([(20, WELL), (20, {})], "no score"),
    "one-query-silent": ([(20, {"latency": 1})], "no score"),
}


def argo_query(app):
    given = {"namespace": "argo", "rollout": app, "canary-hash": CANARY}
    arguments = {each["name"]: each.get("value") for each in ARGO["spec"]["args"]} | given
    query = ARGO["spec"]["metrics"][0]["provider"]["prometheus"]["query"]
    return re.sub(r"\{\{args\.([\w-]+)\}\}", lambda blank: arguments[blank[1]], query)


def flagger_query(app):
    known = {"namespace": "flagger", "target": app}
    return re.sub(r"\{\{ (\w+) \}\}", lambda blank: known[blank[1]], FLAGGER["spec"]["query"])


def history(now):
    series = []
    for namespace, stable in ("argo", STABLE), ("flagger", f"primary-{STABLE}"):
        for app, (canaries, _) in ROLLOUTS.items():
            pods = [(stable, 60, WELL)] * 3 + [(CANARY, *canary) for canary in canaries]
            for n, (release, age, levels) in enumerate(pods):
                labels = {"namespace": namespace, "app": app, "pod": f"{app}-{release}-x7k2{n}"}
                times, usual = range(now - 60 * age, now, 30), noisy(seed=n)
                series.append(("up", labels, [(t, 1) for t in times]))
                for name, level in levels.items():
                    series.append((name, labels, [(t, level * usual(t)) for t in times]))
    return sorted(series, key=lambda each: each[0])


def test_only_a_canary_with_all_its_scores_and_no_flag_passes(tmp_path):
    def verdicts(query_for):
        found = {app: server.query(query_for(app)) for app in ROLLOUTS}
        words = {(): "no score", ("0",): "pass", ("1",): "flagged"}
        return {app: words[tuple(each["value"][1] for each in found[app])] for app in found}

    port, listen = free_port(), f"127.0.0.1:{free_port()}"
    config = {
        "prometheus": {"url": f"http://127.0.0.1:{port}"},
        "server": {"listen": listen},
        "defaults": {"detectors": ["siblings"], "history": "1h"},
        "detectors": {"siblings": {"type": "peers", "by": ["namespace", "app"]}},
        "queries": [{"name": name, "expr": name} for name in QUERIES],
    }
    with prometheus(tmp_path, [replicas_job(listen)], history(int(time.time())), port) as server:
        with running(config, clock=Clock()):
            scored = 'anomaly_score{namespace="flagger", app="healthy"}'
            eventually(lambda: len(server.query(scored)) == 5 * len(QUERIES))
            expected = {app: verdict for app, (_, verdict) in ROLLOUTS.items()}
            assert verdicts(argo_query) == verdicts(flagger_query) == expected
        eventually(lambda: server.query('up{job="anomaly-exporter"} == 0'))
        assert {*verdicts(argo_query).values(), *verdicts(flagger_query).values()} == {"no score"}


@pytest.mark.parametrize("gate", [ARGO, FLAGGER], ids=["argo", "flagger"])
def test_the_gate_fits_its_schema(gate):
    schemas = yaml.safe_load(Path(__file__).with_name("gate_schemas.yaml").read_text())
    jsonschema.validate(gate["spec"], schemas[f"{gate['apiVersion']}/{gate['kind']}"])
