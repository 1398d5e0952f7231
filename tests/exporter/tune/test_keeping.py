"""What `tune` never gives up: outages, incidents that paged, and those that the config declares."""

import shlex
from pathlib import Path

import pytest

from tests.exporter.backtest.support import run
from tests.exporter.tune.support import alerts, bumpy, tune, written

pytestmark = pytest.mark.usefixtures("fixed_band")


def pages():
    return [(row["subject"], row["start"]) for row in alerts() if row["severity"] == "critical"]


def test_an_alert_that_would_be_dropped_is_kept_once_the_offered_command_has_run(configure):
    configure(busy=[bumpy(*[110] * 8, 125)])
    (real,) = pages()
    result = tune("--alerts-per-week", 0)
    assert "drops 9 past alerts (1 critical)" in result.out
    command = next(line for line in result.out.splitlines() if "event add" in line)
    assert "Added" in run(*shlex.split(command)[2:], "--config", "config.toml", command="event").out

    declared = Path("config.toml").read_text()
    result = tune("--alerts-per-week", 0, "--write")
    assert "only by losing or delaying" in result.out and "--alerts-per-week to 1," in result.out
    assert (result.code, Path("config.toml").read_text()) == (0, declared)
    assert "drops 8 past alerts (0 critical)" in tune("--write").out
    assert pages() == [real]


def test_an_outage_stays_critical_under_a_tolerance_that_would_demote_it(configure):
    # An outage scores 20 here, and these bumps score 8 and need a tolerance as high.
    configure('min_deviation = "1%"\n', busy=[bumpy(0, *[140] * 8)])
    outage = pages()[-1]
    tune("--write")
    assert written()["busy"]["critical_deviation"] == "detector"
    assert pages() == [outage]


def test_a_budget_that_would_cost_faults_which_the_config_calls_critical_is_not_met(configure):
    before = configure('critical_deviation = "24%"\n', busy=[bumpy(*[123.9] * 9)])
    result = tune("--write")
    assert "only by taking" in result.out and "below critical. It stays as it is." in result.out
    assert Path("config.toml").read_text() == before


def test_an_incident_that_only_several_queries_together_make_still_pages(configure):
    """No series is critical by itself, and each query alone could lose its part unnoticed."""
    signals = {
        name: [bumpy(113, *[100] * 3 * n, *[108] * 3, seed=n)] for n, name in enumerate("abcd")
    }
    configure('subject = "shop"\n', **signals)
    (page,) = pages()
    assert len(alerts()) > 10
    assert "Wrote the policy of 4 queries" in tune("--write").out
    assert pages() == [page] and len(alerts()) == 1

    tune("--alerts-per-week", 0, "--write")
    assert pages() == [page]
    tuned_out = [query for query in written().values() if query.get("tolerance", 1) > 2.6]
    assert len(tuned_out) <= 1
