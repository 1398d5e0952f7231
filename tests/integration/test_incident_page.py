"""From a real Alertmanager's notification to the incident page, in a real browser.

The shipped rules are loaded with their waits cut from minutes to seconds.
"""

import re
import time
from contextlib import ExitStack
from datetime import UTC, datetime

import numpy as np
import pytest
import requests
import yaml

from tests.deploy.shipped import RULES, eventually, load
from tests.support.browser import browser_tab, fits_its_width
from tests.support.monitoring import alertmanager, webhook
from tests.support.rig import ManualClock, running, tables
from tests.support.servers import free_port, prometheus

TOKEN = "open-sesame"
MARKUP = """<script>alert(1)</script>"'><img src=/x>&amp;{{ 7 }}"""
SIGNALS = "errors", "latency", "queue"
NOW = int(time.time()) // 60 * 60 - 60
ONSET = NOW - 20 * 60


def history():
    times, rng = np.arange(NOW - 6 * 3600, NOW + 1, 60), np.random.default_rng(0)
    for delay, name in enumerate([*SIGNALS, "traffic"]):
        for job in "checkout", MARKUP:
            values = rng.normal(100, 1, len(times))
            values[times >= ONSET + 60 * delay] *= 4 if name in SIGNALS else 1
            samples = list(zip(times.tolist(), values.tolist(), strict=True))
            yield name, {"job": job, "pod": f"{job}-0"}, samples


def config(url, port, job, **server):
    queries = [{"name": name, "expr": f"{name}{{job{job}}}"} for name in [*SIGNALS, "traffic"]]
    server |= {"listen": f"127.0.0.1:{port}", "external_url": f"http://127.0.0.1:{port}/"}
    usual = {"detectors": ["auto"], "subject": "{job}", "critical_deviation": "50%"}
    event = {"name": f"rollout of {MARKUP}", "kind": "change"}
    event["start"] = datetime.fromtimestamp(ONSET - 120, UTC)
    return tables(url, *queries, server=server, min_deviation="20%", **usual) | {"events": [event]}


def scrape_job(port, name):
    jobs = load("prometheus/prometheus.yml")["scrape_configs"]
    shipped = next(job for job in jobs if job["job_name"] == "anomaly-exporter")
    targets = {"targets": [f"127.0.0.1:{port}"], "labels": {"anomaly_exporter": name}}
    own = {"job_name": name, "static_configs": [targets], "authorization": {"credentials": TOKEN}}
    return shipped | own | {"scrape_interval": "2s", "scrape_timeout": "2s"}


@pytest.fixture(scope="module")
def links(tmp_path_factory):
    """By subject, the link in its page."""
    folder, ports = tmp_path_factory.mktemp("page"), (free_port(), free_port())
    (token := folder / "token").write_text(TOKEN)
    rules = yaml.safe_load(re.sub(r"(?m)^( +for: \d+)m$", r"\1s", RULES.read_text()))
    for group in rules["groups"]:
        group["interval"] = "1s"
    (folder / "rules.yml").write_text(yaml.safe_dump(rules))
    with ExitStack() as stack:
        inbox = stack.enter_context(webhook())
        router = stack.enter_context(alertmanager(folder, inbox.url))
        server = stack.enter_context(
            prometheus(
                folder,
                [scrape_job(ports[0], "open"), scrape_job(ports[1], "guarded")],
                list(history()),
                rule_files=[str(folder / "rules.yml")],
                alerting={"alertmanagers": [{"static_configs": [{"targets": [router.address]}]}]},
            )
        )
        for each in (
            config(server.url, ports[0], '="checkout"'),
            config(server.url, ports[1], '!="checkout"', bearer_token_file=str(token)),
        ):
            stack.enter_context(running(each, ManualClock(NOW)))

        def pages():
            sent = [a for a in inbox.alerts if a["labels"]["alertname"] == "AnomalyIncident"]
            found = {a["labels"]["subject"]: a["annotations"]["chart_url"] for a in sent}
            return len(found) == 2 and found

        yield eventually(pages)


@pytest.fixture(scope="module")
def tab():
    with browser_tab() as opened:
        yield opened


def assert_shows_the_incident(tab, subject):
    tab.locator("html:not(:has([http-equiv=refresh])) footer").wait_for()  # All history is there.
    assert tab.locator("h1").inner_text() == subject
    assert (
        tab.locator("#onset").inner_text().endswith(time.strftime("%H:%M UTC", time.gmtime(ONSET)))
    )
    assert tab.locator(".status").inner_text().startswith("Critical\nOngoing for 20 min")
    assert tab.locator(".account strong").all_inner_texts() == [f"rollout of {MARKUP}", *SIGNALS]
    charts = [each.bounding_box() for each in tab.locator("#affected path.flagged:not(li *)").all()]
    assert len(charts) == 3 and all(box["width"] > 50 for box in charts)
    assert charts[0]["x"] < charts[1]["x"] < charts[2]["x"], "they share one time axis"
    assert tab.locator("#normal strong").all_inner_texts() == ["traffic"]
    assert fits_its_width(tab)


def test_the_link_in_a_notification_shows_the_onset_and_the_charts(links, tab):
    tab.errors.clear(), tab.asked.clear()
    tab.goto(links["checkout"])
    assert_shows_the_incident(tab, "checkout")
    assert tab.errors == [] and set(tab.asked) == {links["checkout"]}


def test_with_a_token_one_signs_in_and_markup_stays_text(links, tab):
    as_a_program = {"headers": {"Authorization": f"Bearer {TOKEN}"}, "timeout": 30}
    eventually(lambda: "still loading" not in requests.get(links[MARKUP], **as_a_program).text)
    tab.asked.clear()
    tab.goto(links[MARKUP])
    for typed in "wrong", TOKEN:
        assert "script" not in tab.locator("body").inner_text()
        tab.get_by_label("Token").fill(typed)
        with tab.expect_navigation():
            tab.get_by_role("button").click()
    assert_shows_the_incident(tab, MARKUP)
    assert set(tab.asked) == {links[MARKUP]}
    assert TOKEN not in str(tab.context.cookies()) and tab.evaluate("document.cookie") == ""

    assert tab.locator("script, img").count() == 0
    tab.get_by_text("All incidents").click()
    assert tab.locator("#ongoing strong").inner_text() == MARKUP
    assert tab.locator("script, img").count() == 0 and fits_its_width(tab)
