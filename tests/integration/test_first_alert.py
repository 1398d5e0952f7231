"""From a Prometheus URL to a notification, as docs/getting-started.md goes, on real programs.

The rules wait six minutes before they page. With ANOMALY_EXPORTER_TEST_REAL_TIME=1 this test waits
too, and takes about ten. Otherwise the step is 5s and the delay 3s, and Prometheus loads, beside
the written rules, a copy that differs only in waiting seconds for minutes.
"""

import json
import os
import re
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import requests
import yaml
from prometheus_client.parser import text_string_to_metric_families

from tests.support.monitoring import (
    alertmanager,
    node_exporter,
    redis_exporter,
    redis_server,
    webhook,
)
from tests.support.rig import until
from tests.support.servers import COMMAND, Process, free_port, invoke, job, prometheus

REAL_TIME = bool(os.environ.get("ANOMALY_EXPORTER_TEST_REAL_TIME"))
ROOT = Path(__file__).parents[2]


def test_a_fault_in_redis_reaches_alertmanager_and_nothing_else_does(tmp_path):
    installed_command = install_wheel(tmp_path)
    out, port = tmp_path / "anomaly", free_port()
    with ExitStack() as stack:
        node = stack.enter_context(node_exporter(tmp_path))
        redis_port = stack.enter_context(redis_server(tmp_path))
        redis = stack.enter_context(redis_exporter(tmp_path, redis_port))
        inbox = stack.enter_context(webhook())
        router = stack.enter_context(alertmanager(tmp_path, inbox.url))
        server = stack.enter_context(
            prometheus(
                tmp_path,
                [job("node", node.address), job("redis", redis.address)],
                sorted(past("node", node) + past("redis", redis), key=lambda series: series[0]),
                alerting={"alertmanagers": [{"static_configs": [{"targets": [router.address]}]}]},
            )
        )

        flags = ["--prometheus-url", server.url, "--listen", f"127.0.0.1:{port}", "--output", out]
        report = installed_command("init", *flags, *([] if REAL_TIME else ["--step", "5s"]))
        assert re.search(r"node_memory_ratio +1 series", report)
        if not REAL_TIME:
            shorten_delay(out / "config.toml")
        run = [COMMAND, "run", "--config", out / "config.toml"]
        sidecar = stack.enter_context(Process(run, tmp_path, port, "/-/ready"))
        queries = (out / "config.toml").read_text().count("[[queries]]")
        wait(lambda: sidecar.log.count("warmed up") == queries)

        scrape_jobs = yaml.safe_load((out / "scrape.yml").read_text())["scrape_configs"]
        # The interval is also the timeout, and a busy machine can miss the usual one of a second.
        scrape_jobs = [each | {"scrape_interval": "3s"} for each in scrape_jobs]
        extend(server, tmp_path, scrape_configs=scrape_jobs, rule_files=[str(out / "rules.yml")])
        wait(lambda: len(server.query("count by (query) (anomaly_score)")) == queries)
        assert "warning" not in invoke("check", "--config", out / "config.toml", "--online").stdout
        with socket.create_connection(("127.0.0.1", redis_port)) as connection:
            connection.sendall(b"SHUTDOWN NOSAVE\r\n")
            assert connection.recv(100) == b""

        if not REAL_TIME:
            extend(server, tmp_path, rule_files=[hastened(out / "rules.yml")])
        page = wait(lambda: [a for a in inbox.alerts if a["labels"]["severity"] == "critical"])[0]

        wait(lambda: all(rule["health"] != "unknown" for rule in rules(server)))
        assert {rule["health"] for rule in rules(server)} == {"ok"}
        fired = server.query('last_over_time(ALERTS{alertstate="firing"}[1h])')

    text = " ".join(page["annotations"][key] for key in ("summary", "description"))
    print(text)
    assert page["labels"]["alertname"] == "AnomalyIncident", text
    assert re.search(r"- redis_up fell to 0, usually 1; since \d\d:\d\d UTC", text)
    subjects = {each["labels"].get("subject") for each in inbox.alerts}
    assert subjects | {each["metric"].get("subject") for each in fired} == {
        page["labels"]["subject"]
    }
    assert [each["labels"]["severity"] for each in inbox.alerts].count("critical") == 1
    assert "level=error" not in sidecar.log


def wait(condition):
    return until(lambda: condition() or time.sleep(0.2), 900 if REAL_TIME else 300)


def install_wheel(folder):
    """Build and install the wheel, and return a function that runs its command."""
    site = folder / "site"

    def run(*line, cwd=folder):
        environment = os.environ | {"PYTHONPATH": str(site)}
        done = subprocess.run(line, cwd=cwd, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder, cwd=ROOT)
    offline = "--no-deps", "--no-index", "--no-compile", "--disable-pip-version-check"
    run(sys.executable, "-m", "pip", "install", *offline, "--target", site, *folder.glob("*.whl"))
    assert run(sys.executable, "-c", "import exporter; print(*exporter.__path__)").startswith(
        str(site)
    )
    return lambda *arguments: run(sys.executable, site / "bin/anomaly-exporter", *arguments)


def past(job_name, exporter):
    """Three hours in which the exporter said what it says now."""
    now, target = int(time.time()), {"job": job_name, "instance": exporter.address}
    text = requests.get(f"{exporter.url}/metrics", timeout=30).text
    samples = [s for family in text_string_to_metric_families(text) for s in family.samples]
    current = [(s.name, s.labels, s.value) for s in samples if s.name.startswith(job_name)]
    times = [*range(now - 3 * 3600, now - 600, 120), *range(now - 600, now, 15)]
    return [
        (name, labels | target, [(moment, value) for moment in times])
        for name, labels, value in [*current, ("up", {}, 1)]
    ]


def extend(server, folder, **lists):
    """Add to lists in prometheus.yml, and have it reloaded."""
    path = folder / "prometheus.yml"
    config = json.loads(path.read_text())
    longer = {key: config.get(key, []) + items for key, items in lists.items()}
    path.write_text(json.dumps(config | longer))
    server.process.send_signal(signal.SIGHUP)


def shorten_delay(path):
    before, heading, after = path.read_text().partition("[defaults]\n")
    assert heading
    path.write_text(f'{before}{heading}delay = "3s"\n{after}')


def hastened(path):
    text = re.sub(r"(\bfor: \d+|offset \d+|flag\[\d+)m", r"\1s", path.read_text())
    copy = path.with_name("hastened.yml")
    copy.write_text(text.replace("interval: 30s", "interval: 1s"))
    return str(copy)


def rules(server):
    groups = requests.get(f"{server.url}/api/v1/rules", timeout=30).json()["data"]["groups"]
    return [rule for group in groups for rule in group["rules"]]
