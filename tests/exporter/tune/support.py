"""A week of bumps, and `tune` and `backtest` on it as a user runs them."""

import csv
import tomllib
from pathlib import Path

from tests.exporter.backtest.support import run
from tests.support.rig import NOW
from tests.support.scripted import noisy

STEP, DAY = 300, 86_400
RANGE = "--config", "config.toml", "--since", "7d", "--until", NOW
# A window this wide does not follow a fault, and so flags all of it.
HEAD = """\
# Mine.
prometheus.url = "{url}"
detectors.wide = {{type = "mdws", half_window = 60, centered = false, fence = 3}}
defaults = {{step = "5m", history = "2d", detectors = ["wide"]}}
"""


def bumpy(*heights, seed=0):
    """Noise around 100, with a bump of 20 minutes to each height, half a day apart."""
    last = NOW // STEP * STEP - DAY // 4
    bumps = {last - n * DAY // 2 + k * STEP: h for n, h in enumerate(heights) for k in range(4)}
    usual = noisy(seed=seed)
    return lambda time: bumps.get(time, usual(time))


def tune(*flags):
    return run(*RANGE, *flags, command="tune")


def written():
    return {q["name"]: q for q in tomllib.loads(Path("config.toml").read_text())["queries"]}


def alerts_by_backtest():
    return int(run(*RANGE).table("Alert totals")[0][1])


def alerts():
    """Those that notify, as `backtest --alerts` lists them."""
    run(*RANGE, "--alerts", "alerts.csv")
    rows = csv.DictReader(Path("alerts.csv").read_text().splitlines())
    return [row for row in rows if row["notifies"] == "true"]
