"""One page for one incident, through two replicas, a real Prometheus and a real Alertmanager.

The sidecars' clocks are moved by hand, and each minute of the shipped rules is a second.
"""

import time
from contextlib import ExitStack

import pytest
import requests

from exporter.alerting import routing
from tests.deploy.shipped import eventually, hastened_rules, replicas_job
from tests.support.monitoring import alertmanager, webhook
from tests.support.rig import NOW, ManualClock, running, tables
from tests.support.scripted import noisy
from tests.support.servers import Target, prometheus

MINUTES_WRONG = {"errors": 20, "latency": 20, "cpu": 30}


def hastened_routing(url):
    config = routing.for_alertmanager()
    config["route"] |= {"group_wait": "0s", "group_interval": "1s"}
    for receiver in config["receivers"]:
        receiver["webhook_configs"] = [{"url": url}]
    return config


def test_three_signals_page_once_outlast_a_restart_and_resolve_once(tmp_path, source):
    for name, minutes in MINUTES_WRONG.items():
        usual = noisy()
        source.add(
            name,
            {"job": "checkout"},
            lambda t, usual=usual, end=NOW + 60 * minutes: usual(t) + 500 * (NOW < t <= end),
        )
    config = tables(source.url, *MINUTES_WRONG, subject="shop/{job}", detectors=["auto"])
    clock, scrapes = ManualClock(), ["", ""]

    def go_to(minute):
        """Two replicas start afresh at that time, and stay there."""
        clock.time = NOW + 60 * minute
        for replica in range(2):
            with running(config, clock) as rig:
                scrapes[replica] = rig.settle().scrape().text

    def told():
        return [(each["receiver"], each["status"]) for each in inbox.notifications]

    with ExitStack() as stack:
        inbox = stack.enter_context(webhook())
        router = stack.enter_context(alertmanager(tmp_path, config=hastened_routing(inbox.url)))
        replicas = [stack.enter_context(Target(lambda n=n: scrapes[n])) for n in range(2)]
        go_to(0)
        server = stack.enter_context(
            prometheus(
                tmp_path,
                [replicas_job(*(each.address for each in replicas))],
                rule_files=[hastened_rules(tmp_path, group="anomalies")],
                alerting={"alertmanagers": [{"static_configs": [{"targets": [router.address]}]}]},
            )
        )
        eventually(lambda: len(server.query("anomaly_signal_level == 0")) == 6)

        go_to(15)
        eventually(told)

        scrapes[:] = "", ""
        eventually(lambda: not server.query("anomaly_signal_level"))
        time.sleep(7)  # Longer than an alert keeps firing.
        go_to(28)
        eventually(lambda: len(server.query("anomaly_signal_level == 0")) == 4)
        time.sleep(7)
        assert told() == [("pager", "firing")]

        go_to(40)
        eventually(lambda: len(told()) > 1)
        fired = server.query('last_over_time(ALERTS{alertstate="firing"}[1h])')

    assert told() == [("pager", "firing"), ("pager", "resolved")]
    assert [alert["labels"]["subject"] for alert in inbox.alerts] == ["shop/checkout"] * 2
    # So it is one page under any other routing too.
    assert [each["metric"]["alertname"] for each in fired] == ["AnomalyIncident"]


@pytest.mark.parametrize(
    ("severity", "held_back"),
    [("critical", {"warning", "critical", "minor incident"}), ("warning", {"warning"})],
)
def test_an_incident_holds_back_only_its_own_subjects_lesser_alerts(tmp_path, severity, held_back):
    def alert(case, name, severity, **labels):
        ours = {"alertname": name, "severity": severity, "anomaly_exporter": "main"}
        return {"labels": ours | labels | {"case": case}}

    alerts = [
        alert("incident", "AnomalyIncident", severity, subject="a"),
        alert("minor incident", "AnomalyIncident", "warning", subject="a"),
        alert("warning", "AnomalyRunningOut", "warning", subject="a"),
        alert("critical", "AnomalyRunningOut", "critical", subject="a"),
        alert("other subject", "AnomalySustained", "warning", subject="b"),
        alert("no subject", "AnomalySustained", "warning"),
        alert("not ours", "DiskFull", "warning", subject="a"),
    ]
    with alertmanager(tmp_path, config=routing.for_alertmanager()) as router:
        url = f"{router.url}/api/v2/alerts"
        requests.post(url, json=alerts, timeout=30).raise_for_status()

        def inhibited():
            found = requests.get(url, timeout=30).json()
            return {each["labels"]["case"] for each in found if each["status"]["inhibitedBy"]}

        assert eventually(lambda: inhibited() >= held_back and inhibited()) == held_back
