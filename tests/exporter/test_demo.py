"""The demo and its embedded source."""

import numpy as np
import pytest

from exporter.config.schema import Prometheus
from exporter.demo import faults, signals
from exporter.demo.source import Source
from exporter.source.client import Client
from exporter.source.errors import SourceError
from tests.support import pages
from tests.support.rig import NOW, Scrape, until
from tests.support.servers import exporter

FIRST_FAULT = r'msg="episode opened" query=db_query_seconds series="{service=\"checkout\",'


def test_the_demo_serves_scores_and_logs_episodes(tmp_path):
    with exporter(tmp_path, "demo", "--no-tui") as demo:
        until(lambda: len(Scrape(demo.url).all("anomaly_score")) == len(signals.SIGNALS) - 1, 300)
        # After a slow first start, a provisional model is the one that opens the episode.
        until(lambda: FIRST_FAULT in demo.log.replace(" model=provisional", ""), 300)
        until(lambda: "incident?subject=shop%2Fcheckout" in " ".join(pages.get(demo.url).links))
        assert (
            "db_query_seconds rose to"
            in pages.get(f"{demo.url}/incident?subject=shop/checkout").text
        )
        demo.process.terminate()
        assert demo.process.wait(60) == 0
    assert "no PromQL engine" in demo.log
    assert "level=error" not in demo.log


def test_the_source_says_that_it_is_no_promql_engine():
    with Source() as source, pytest.raises(SourceError, match="the demo is no PromQL engine"):
        Client(Prometheus(url=source.url)).query_range("rate(x[5m])", NOW, NOW, 2)


def test_any_range_reads_the_same_twice():
    times = np.arange(NOW - 1200, NOW + 600, 5.0)
    for signal in signals.SIGNALS:
        values = faults.sample(signal, times, NOW)
        np.testing.assert_allclose(faults.sample(signal, times[250:], NOW), values[250:])
