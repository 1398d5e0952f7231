"""A backtest of a query that has a limit."""

import csv
from pathlib import Path

import numpy as np

from tests.exporter.backtest.support import START, table

QUICK = ["--detector", "mdws", "--alerts", "alerts.csv", "--set", "unit=ratio"]


def used(time):
    """Half full until the tenth hour, and full at the fortieth."""
    return np.interp((time - START) / 3600, (10, 40), (0.5, 1))


def write():
    times = START + 60 * np.arange(42 * 60)
    Path("disks.csv").write_text(table("timestamp,logs,root", times, used(times), 0 * times + 0.9))


def raised():
    """Each alert's severity and series, and the hours at which it starts and ends."""
    rows = csv.DictReader(Path("alerts.csv").read_text().splitlines())
    return [
        (r["severity"], r["series"], *(round((int(r[k]) - START) / 3600) for k in ("start", "end")))
        for r in rows
        if r["alert"] == "AnomalyRunningOut"
    ]


def test_a_file_s_alerts_are_listed_once_however_many_detectors_run(backtest):
    write()
    result = backtest("disks.csv", *QUICK, "--detector", "fnws", "--set", "limit=1")
    assert raised() == [("warning", "logs", 17, 42), ("critical", "logs", 36, 42)]
    assert "Running out: 1 critical, 1 warning" in result.out
    assert "logs was 93.4%, and about 4h from its limit of 100%" in result.out


def test_an_alert_that_comes_back_after_a_gap_in_the_samples_is_listed(backtest):
    times = START + 60 * np.r_[: 30 * 60, 30 * 60 + 30 : 32 * 60]
    Path("disks.csv").write_text(table("timestamp,logs", times, used(times)))
    result = backtest("disks.csv", *QUICK, "--set", "limit=1")
    assert "Running out: 0 critical, 2 warnings" in result.out
    assert result.out.count("logs was") == 2


def test_a_file_cannot_follow_promql(backtest):
    write()
    result = backtest("disks.csv", *QUICK, "--set", "limit=size_bytes")
    assert any("nothing is forecast" in message for message in result.messages)
    assert raised() == []


def test_a_range_follows_promql_and_says_when_it_matches_nothing(backtest, source):
    source.add("used", {"disk": "logs"}, used)
    source.add("size", {"disk": "logs"}, lambda time: 0.9)
    source.add("other", {"disk": "root"}, lambda time: 0.9)
    asked = ["--prometheus-url", source.url, "--query", "used", *QUICK, "--set", "subject=db"]
    asked += ["--since", "22h", "--until", START + 42 * 3600, "--set", "history=1d"]
    assert backtest(*asked, "--set", "limit=size").messages == []
    name = '{disk="logs",subject="db"}'
    assert raised() == [("warning", name, 20, 42), ("critical", name, 30, 42)]
    (message,) = backtest(*asked, "--set", "limit=other").messages
    assert "no series has a limit" in message
