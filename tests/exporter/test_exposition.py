"""What /metrics says, read back by promtool and by prometheus-client."""

import json
import subprocess

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from prometheus_client.parser import text_string_to_metric_families

from exporter.config.loading import Loader
from exporter.config.schema import FAMILIES
from exporter.live.snapshot import Snapshot
from exporter.scoring.roster import OWN_METRIC
from exporter.scoring.tracker import Tracker
from exporter.serving import exposition
from exporter.serving.exposition import HELP
from exporter.source.reply import Batch
from tests.support.rig import NOW, running, tables
from tests.support.scripted import noisy
from tests.support.servers import binary

AWKWARD = ['say "hi"', "C:\\new\\", "two\nlines", "\\n", "a,b={c} #", "naïve ☃", " ", "\t\r"]
NAMES = st.sampled_from(["a.b", "a_b", "__name__", "metric", "exported_metric", "series_id"])
LABELS = st.dictionaries(NAMES | st.text(max_size=3), st.text("ab", min_size=1), max_size=3)
TIMES = np.arange(NOW - 18_000, NOW + 1, 60.0)


def exported(label_sets, value=1.0):
    """The anomaly_value samples of steady series with these labels."""
    config = Loader().build(tables("http://127.0.0.1", export=["value"]))
    (query,), count = config.queries, len(label_sets)
    tracker = Tracker(query, config.detectors_of(query))
    keys = [json.dumps(labels).encode() for labels in label_sets]
    offsets, values = np.arange(count + 1) * len(TIMES), np.full(count * len(TIMES), value)
    tracker.feed(Batch(keys, offsets, np.tile(TIMES, count), values), NOW)
    text = b"".join(exposition.join([exposition.render(Snapshot(tracker, 1.0), NOW)])).decode()
    return [s for family in text_string_to_metric_families(text) for s in family.samples]


def test_promtool_accepts_every_family_and_awkward_labels_read_back_unchanged(source):
    for text in AWKWARD:
        source.add("up", {"text": text, "dotted.name": "x"}, noisy())
    queries = "up", {"name": 'a "quoted"\nname', "expr": "up"}
    with running(tables(source.url, *queries, export=list(FAMILIES))) as rig:
        scrape = rig.settle().scrape()
    check = [binary("promtool", "prometheus"), "check", "metrics"]
    verdict = subprocess.run(check, input=scrape.text.encode(), capture_output=True)
    assert (verdict.returncode, verdict.stderr) == (0, b"")
    for family in FAMILIES:
        samples = scrape.all(f"anomaly_{family}", query=queries[1]["name"])
        assert [sample.labels["text"] for sample in samples] == AWKWARD
    assert all(sample.timestamp is None for sample in scrape.samples)


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ([{"a": "1"}, {"a": "1", "b": "2"}, {}], [{"a": "1"}, {"a": "1", "b": "2"}, {}]),
        ([{"__name__": "x"}, {"__name__": "y"}], [{"metric": "x"}, {"metric": "y"}]),
        ([{"a": "1", "b": ""}, {"a": "1"}], [{"a": "1"}]),
        (
            [{"a.b": "1", "a_b": "2", "1st": "3"}],
            [{"a_b": "2", "exported_a_b": "1", "exported_1st": "3"}],
        ),
        (
            [{"query": "1", "detector": "2", "metric": "3"}],
            [{"exported_query": "1", "exported_detector": "2", "exported_metric": "3"}],
        ),
    ],
)
def test_how_labels_are_carried_over(source, expected):
    ours = {"query": "up", "detector": "quick"}
    assert [sample.labels for sample in exported(source)] == [ours | each for each in expected]


@given(st.lists(LABELS, max_size=6, unique_by=lambda labels: frozenset(labels.items())))
def test_distinct_series_stay_distinct_under_legal_names(label_sets):
    samples = exported(label_sets)
    assert len({frozenset(sample.labels.items()) for sample in samples}) == len(label_sets)
    names = {name for sample in samples for name in sample.labels}
    assert all(name.isascii() and name.isidentifier() and name[:2] != "__" for name in names)


@given(st.text(min_size=1), st.floats(-1e150, 1e150))
def test_any_label_value_and_any_number_read_back_unchanged(text, value):
    (sample,) = exported([{"text": text}], value)
    assert (sample.labels["text"], sample.value) == (text, value)


def test_an_open_episode_has_its_reason_exported_beside_the_series_own(source):
    usual = noisy()
    clashing = [{}, {"reason": "a"}, {"exported_reason": "a"}]
    for labels in clashing:
        source.add("up", labels, lambda time: 1e6 if time == NOW else usual(time))
    source.add("up", {"state": "fine"}, usual)
    with running(tables(source.url)) as rig:
        during = rig.settle().scrape().all("anomaly_episode_info")
        after = rig.advance(180).scrape().all("anomaly_episode_info")
    ours = {"query": "up", "detector": "quick", "reason": "spike"}
    renamed = [{}, {"exported_reason": "a"}, {"exported_exported_reason": "a"}]
    assert [(sample.labels, sample.value) for sample in during] == [(ours | r, 1) for r in renamed]
    assert not after


def test_every_family_is_known_as_our_own_and_so_is_never_scored():
    assert all(OWN_METRIC.fullmatch(f"anomaly_{family}") for family in HELP)
    assert not OWN_METRIC.fullmatch("anomaly_scores_of_another_tool")
