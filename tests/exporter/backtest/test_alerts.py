"""The alerts that a backtest reports and draws."""

import io
from datetime import UTC
from pathlib import Path
from unittest.mock import patch
from xml.etree import ElementTree

import pytest
from matplotlib.figure import Figure

import detectors
from detectors.durations import DAY
from detectors.verdicts import blank_rows
from exporter.backtest.diagnostics import Notes
from exporter.backtest.outputs import plot
from exporter.backtest.outputs.downsample import Outlines
from exporter.backtest.replay.traces import Trace
from exporter.config.schema import Query
from tests.exporter.backtest.support import START, samples, table

# A window this wide does not follow a fault, and so flags all of it.
WIDE = ["--detector", "mdws", "--set", "half_window=100", "--set", "fence=10"]
NO_LAG = [*WIDE, "--set", "centered=false"]


def faulty(*faults):
    """Each fault is its first row, its length and its value."""
    changes = {row: value for at, length, value in faults for row in range(at, at + length)}
    return samples(3000, changes)


def write(*faults):
    Path("cpu.csv").write_text(table("timestamp,value", *faulty(*faults)))


def test_a_blip_raises_nothing_a_long_fault_a_warning_and_a_deep_one_a_page(backtest):
    write((1440, 5, 500), (1800, 12, 113), (2400, 20, 500), (2990, 10, 500))
    result = backtest("cpu.csv", *NO_LAG)
    assert result.table("Alerts") == [
        ["2024-03-15", "06:10:00", "8m", "mdws", "AnomalySustained", "warning"],
        ["2024-03-15", "16:06:00", "20m", "mdws", "AnomalySevere", "critical"],
        ["2024-03-16", "01:56:00", "3m+", "mdws", "AnomalySevere", "critical"],
    ]
    weeks = int(result.table("Totals")[0][2].replace(",", "")) / 10_080
    assert result.table("Alert totals") == [
        ["mdws", "3", "2", f"{3 / weeks:.2f}", f"{2 / weeks:.2f}"]
    ]


def test_a_detector_with_a_lag_alerts_that_much_later(backtest):
    write((2400, 20, 500))
    (alert,) = backtest("cpu.csv", *WIDE).table("Alerts")
    assert alert[:2] == ["2024-03-15", "17:46:00"]


def test_the_policy_decides_what_alerts(backtest):
    write((2400, 20, 500))
    result = backtest("cpu.csv", *NO_LAG, "--set", "direction=down")
    assert result.table("Alert totals") == [["mdws", "0", "0", "0.00", "0.00"]]


def test_a_mild_fault_in_many_series_is_critical(backtest):
    times, values = faulty((2400, 8, 113))
    Path("all.csv").write_text(table("time,a,b,c,d,e", times, *[values] * 5))
    (alert,) = backtest("all.csv", *NO_LAG).table("Alerts")
    assert (alert[1], alert[-2:]) == ("16:06:00", ["AnomalyWidespread", "critical"])


def test_the_plot_marks_each_alert(backtest):
    write((1800, 12, 113), (2400, 20, 500), (2700, 20, 500))
    assert backtest("cpu.csv", *NO_LAG, "--plot", "cpu.svg").code == 0
    picture = ElementTree.parse("cpu.svg").getroot()
    kinds = "warning", "critical"
    marks = [picture.findall(f".//*[@id='{kind}-alerts']//{{*}}use") for kind in kinds]
    assert [len(each) for each in marks] == [1, 2]
    assert "mdws: 3 episodes, 3 alerts (2 critical)" in picture.itertext()


def test_the_plots_axes_fit_the_samples_and_not_the_range_or_the_band():
    times, values = samples(120)
    rows = blank_rows(times, values - 90)
    rows["lower"], rows["upper"] = -1000, 1000
    month = times[-1] - 30 * DAY, times[-1]
    trace = Trace("cpu", "mdws", Query(name="q", expr="q"), month, detectors.create("mdws"))
    outlines = Outlines()
    outlines(trace, rows)
    with patch.object(Figure, "savefig", autospec=True) as save:
        plot.draw(io.BytesIO(), "png", [trace], outlines, UTC, Notes(print, print, print))
    axes = save.call_args.args[0].axes[0]
    assert [days * DAY for days in axes.get_xlim()] == pytest.approx(times[[0, -1]], abs=60)
    assert 5 < axes.get_ylim()[0] < axes.get_ylim()[1] < 15


def three_signals():
    times, values = faulty((2400, 30, 113))
    later = faulty((2402, 40, 113))[1]
    Path("shop.csv").write_text(table("time,cpu,errors,latency", times, later, values, values))
    return "shop.csv", *NO_LAG, "--set", "subject==shop", "--set", "unit=per_second"


def test_the_summary_leads_with_incidents_and_their_signals_in_order_of_onset(backtest):
    lines = backtest(*three_signals()).out.splitlines()
    assert lines[2] == "Incidents: 1 critical, 0 warnings"
    assert lines[3].split() == ["2024-03-15", "16:08:00", "critical", "40m", "=shop"]
    assert [line.split()[:5] for line in lines[4:7]] == [
        [onset, name, "rose", "to", "113/s,"]
        for onset, name in (("16:00", "errors"), ("16:00", "latency"), ("16:02", "cpu"))
    ]


def test_alerts_as_csv(backtest):
    start = START + 2400 * 60
    assert backtest(*three_signals(), "--alerts", "-").out.splitlines() == [
        "alert,severity,subject,series,start,end,notifies",
        f"AnomalyIncident,critical,'=shop,,{start + 8 * 60},{start + 48 * 60},true",
    ]
    never = backtest(*three_signals(), "--set", "critical_deviation=never", "--alerts", "-")
    assert [(row["alert"], row["severity"]) for row in never.rows] == [
        ("AnomalyIncident", "warning")
    ]
    alone = backtest(*three_signals(), "--set", "subject=", "--alerts", "-")
    assert {(row["alert"], row["series"]) for row in alone.rows} == {
        ("AnomalySustained", name) for name in ("cpu", "errors", "latency")
    }


def test_long_names_fit_80_columns_unbroken(backtest, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    times, values = faulty((2400, 30, 113))
    names = [f"http_request_duration_seconds_of_the_{name}_service" for name in ("one", "other")]
    Path("a.csv").write_text(table(",".join(["time", *names]), times, values, values))
    lines = backtest("a.csv", *NO_LAG, "--set", "subject=shop").out.splitlines()
    assert max(map(len, lines[1:])) <= 80
    assert f"  {names[0]}" in lines
