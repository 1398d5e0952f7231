"""`backtest --report`."""

import csv
import re

import numpy as np

from exporter.backtest.outputs import html_report
from tests.exporter.backtest.support import START, run, samples, table
from tests.support.pages import Page

FLAGS = "--set", "subject={job}", "--set", "unit=seconds", "--set", "critical_deviation=50%"


def export(folder, count=900, **faults):
    """A long table of two metrics for each job. A fault is (metric, first row, factor)."""
    times, usual = samples(count)
    rows = []
    for job, own in faults.items():
        for metric in "errors", "latency":
            values = usual.copy()
            for _, first, factor in (each for each in own if each[0] == metric):
                values[first : first + 30] *= factor
            rows += [(time, job, metric, value) for time, value in zip(times, values, strict=True)]
    (path := folder / "export.csv").write_text(
        table("time,job,metric,value", *zip(*rows, strict=True))
    )
    return path


def report(folder, *arguments):
    result = run(*arguments, "--report", folder / "report.html")
    return result, Page((folder / "report.html").read_text("utf-8"))


def test_it_has_a_timeline_each_incident_and_the_alerts_that_the_csv_has(tmp_path):
    path = export(
        tmp_path,
        api=[("errors", 600, 5), ("latency", 603, 3)],
        db=[("latency", 610, 1.4)],
        web=[],
    )
    alerts = tmp_path / "alerts.csv"
    result, page = report(tmp_path, path, *FLAGS, "--alerts", alerts, "--timezone", "Asia/Tokyo")
    assert result.code == 0, result.err
    assert "2 incidents would have sent 1 page and 1 ticket 6 series" in page.text
    assert page.section("timeline").links == ["#incident-1", "#incident-2"]

    first, second = page.section("incident-1"), page.section("incident-2")
    assert "api Timeline Critical Thu 14 Mar 2024, 19:00 JST, lasted 32 min" in first.text
    assert re.search(r"19:00 ▲ errors rose to 5\d\ds, usually \S+ 19:03 ▲ latency rose", first.text)
    assert len(first.paths("band")) == len(first.paths("flagged")) == 2
    assert second.text.endswith("Stayed normal: errors. At the same time: api")

    sent = [row for row in csv.DictReader(alerts.open()) if row["notifies"] == "true"]
    times = [f"19:{(float(row['start']) - START) // 60 - 600:02.0f}" for row in sent]
    assert re.findall(r"Mar (\S+) (Page|Ticket) (\w+)", page.section("alerts").text) == [
        (times[0], "Page", "api"),
        (times[1], "Ticket", "db"),
    ]


def test_an_incident_names_the_events_that_touch_it(tmp_path):
    event = '[[events]]\nname = "{0} v2"\nkind = "change"\nmatch = \'{{subject="{0}"}}\'\n'
    events = (event.format(job) + "start = 2024-03-14T09:58:00Z\n" for job in ("api", "web"))
    (config := tmp_path / "config.toml").write_text("".join(events))
    path = export(tmp_path, api=[("errors", 600, 5)], web=[])
    _, page = report(tmp_path, path, *FLAGS, "--config", config)
    assert "09:58 ◆ api v2 change, 2 min earlier 10:00 ▲ errors" in page.section("incident-1").text
    assert "web v2" not in page.text


def test_it_loads_nothing_and_keeps_names_as_text(tmp_path):
    times, values = samples(900, dict.fromkeys(range(600, 630), 500))
    (path := tmp_path / "export.csv").write_text(table("time,<img src=x>&amp;", times, values))
    _, page = report(tmp_path, path)
    assert "<img src=x>&amp;" in page.section("incident-1").text and "<img" not in page.markup
    assert all(link.startswith("#") for link in page.links)
    assert "default-src &#39;none&#39;" in page.markup


def test_a_range_of_over_a_week_has_last_week_under_an_incident(tmp_path):
    times, values = samples(8 * 288, dict.fromkeys(range(2200, 2212), 500))
    (path := tmp_path / "export.csv").write_text(
        table("time,load", START + 5 * (times - START), values)
    )
    _, page = report(tmp_path, path)
    (last_week,), (this_week,) = page.paths("last_week"), page.paths("values")
    rises = [
        np.abs(np.array(re.findall(r"-?\d+", d)[3::2], int)).max() for d in (last_week, this_week)
    ]
    assert rises[0] < 10 and rises[1] > 100


def test_past_the_limit_the_most_severe_are_drawn_and_all_are_listed(tmp_path, monkeypatch):
    monkeypatch.setattr(html_report, "MAX_STORIES", 1)
    path = export(tmp_path, db=[("latency", 610, 1.4)], api=[("errors", 640, 5)])
    _, page = report(tmp_path, path, *FLAGS)
    assert re.findall('<article id="(.*?)"', page.markup) == ["incident-2"]
    assert "Warning db" in page.section("timeline").text


def test_a_quiet_or_incomplete_run_says_so(tmp_path):
    result, page = report(tmp_path, export(tmp_path, web=[]), tmp_path / "absent.csv")
    assert result.code == 2
    assert "0 incidents would have sent 0 pages and 0 tickets" in page.text
    assert "could not be replayed, so this is incomplete" in page.text


def test_running_out_is_an_incident_of_its_own_with_a_chart(tmp_path):
    times, noise = samples(900)
    used = noise + np.maximum(np.arange(900) - 500, 0) * 2
    (path := tmp_path / "export.csv").write_text(table("time,disk", times, used))
    _, page = report(tmp_path, path, "--set", "limit=1000", "--detector", "mdws")
    story = page.section("incident-1")
    assert "is sent AnomalyRunningOut" in story.text and len(story.paths("values")) == 1
    assert "Stayed normal" not in story.text
