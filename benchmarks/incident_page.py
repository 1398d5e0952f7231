"""The size and speed of the incident page and of a backtest's report, at their largest."""

import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import requests

from benchmarks.measuring import print_table
from tests.support import pages
from tests.support.browser import browser_tab
from tests.support.rig import NOW, running, tables
from tests.support.servers import invoke, prometheus

Series = tuple[str, dict[str, str], list[tuple[int, float]]]
SIGNALS = [f"signal_{number}" for number in range(20)]
ONSET = NOW - 2 * 86400
"""Of the 20 signals' fault, which lasts four hours and is too old to be in memory."""


def history() -> Iterator[Series]:
    rng = np.random.default_rng(0)

    def noisy(minutes: int, start: int, end: int) -> list[tuple[int, float]]:
        times = NOW - 60 * np.arange(minutes)[::-1]
        values = rng.normal(100, 5, minutes) * np.where((times >= start) & (times <= end), 3, 1)
        return list(zip(times.tolist(), values.tolist(), strict=True))

    for name in SIGNALS:
        yield name, {"job": "few"}, noisy(10 * 1440, ONSET, ONSET + 4 * 3600)
    for pod in range(1000):
        yield "pods", {"job": "many", "pod": f"pod-{pod}"}, noisy(480, NOW - 1800, NOW)


def fastest(url: str) -> float:
    return min(requests.get(url, timeout=60).elapsed.total_seconds() for _ in range(10))


def browser_seconds(url: str) -> float:
    """The CPU time that Chromium's renderer takes to load and draw a page."""
    with browser_tab() as tab:
        tools = tab.context.new_cdp_session(tab)
        tools.send("Performance.enable")
        tab.goto(url)
        tab.screenshot()
        metrics = tools.send("Performance.getMetrics")["metrics"]
        return next(each["value"] for each in metrics if each["name"] == "ProcessTime")


def live_pages(folder: str) -> Iterator[list[str]]:
    with prometheus(folder, history=history()) as server:
        usual = {"detectors": ["auto"], "history": "10d", "subject": "{job}"}
        with running(tables(server.url, *SIGNALS, "pods", **usual)) as rig:
            scrape = fastest(f"{rig.settle().url}/metrics")
            cases = {"20 signals": f"few&at={ONSET}", "1,000 series in one signal": "many"}
            for name, subject in cases.items():
                url = f"{rig.url}/incident?subject={subject}"
                page, served = pages.loaded(url), fastest(url)
                size, drawn = len(page.markup.encode()), len(page.paths("flagged"))
                times = f"{served * 1000:.0f} ms, {served / scrape:.1f} scrapes"
                yield [
                    name,
                    f"{drawn}",
                    f"{size / 1000:.0f} KB",
                    times,
                    f"{browser_seconds(url):.1f} s",
                ]


def large_report(folder: str) -> list[str]:
    """200 series with five faults each, every one three times the size of the one before."""
    export, html = Path(folder, "export.csv"), Path(folder, "report.html")
    rows = np.arange(5 * 1440)
    values = np.random.default_rng(0).normal(100, 2, (len(rows), 200))
    for series, day in np.ndindex(200, 5):
        values[day * 1440 + 600 + 4 * series :][:30, series] *= 3 ** (day + 1)
    header = ",".join(["time", *(f"host_{number}" for number in range(200))])
    np.savetxt(export, np.c_[NOW + 60 * rows, values], "%.10g", ",", header=header, comments="")
    took = []
    for flags in [], ["--report", html]:
        start = os.times().children_user
        invoke("backtest", export, *flags).check_returncode()
        took.append(os.times().children_user - start)
    page = pages.Page(html.read_text("utf-8"))
    return [
        f"A report of {page.markup.count('<article'):,} incidents",
        f"{len(page.paths('flagged')):,}",
        f"{html.stat().st_size / 1e6:.1f} MB",
        f"{took[1]:.0f} s of CPU, {took[1] / took[0]:.1f} times the backtest alone",
        f"{browser_seconds(html.as_uri()):.1f} s",
    ]


def report() -> None:
    with tempfile.TemporaryDirectory() as folder:
        rows = [*live_pages(folder), large_report(folder)]
    print_table(["Page", "Charts", "Size", "Made in", "Browser's CPU"], rows)
