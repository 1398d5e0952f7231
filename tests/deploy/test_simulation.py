"""What a replay says would alert, against promtool on the metrics that the engine exports."""

import json
from collections import defaultdict

import numpy as np
import pytest

from detectors.methods.mdws import MdwsDetector
from exporter.alerting.simulation import Conditions, widespread
from exporter.config.loading import Loader
from exporter.live.snapshot import Snapshot
from exporter.scoring.labels import selector
from exporter.scoring.tracker import Tracker
from exporter.serving import exposition
from exporter.source.reply import Batch
from tests.deploy.shipped import RULES, load, promtool
from tests.support.rig import tables

SERIES, STEPS = 8, 240


@pytest.fixture(autouse=True)
def each_sample_is_its_own_score(monkeypatch):
    def judge_rows(self, rows, start, stop):
        rows["score"][start:stop] = rows["value"][start:stop]

    monkeypatch.setattr(MdwsDetector, "judge_rows", judge_rows)


def faulty(random):
    """Mild and severe faults of many lengths, some of them shared, with dips and gaps."""
    scores = np.full((SERIES, STEPS), 0.5)
    for _ in range(120):
        start, length = random.integers(STEPS), random.integers(1, 14)
        rows = random.choice(SERIES, random.choice([1, 1, 1, 2, 7]), replace=False)
        scores[rows, start : start + length] = random.choice([0.5, 1, 2, 3, 8, 8, np.nan])
    dips = random.random(scores.shape) < 0.04
    scores[dips] = random.choice([0.5, np.nan], dips.sum())
    return scores


def live(values, **keys):
    """Poll step by step. Gives what each scrape held, and each series' conditions."""
    document = tables("http://127.0.0.1", export=["score", "flag"], **keys)
    config = Loader().build(document)
    (query,) = config.queries
    tracker = Tracker(query, config.detectors_of(query))
    names = [json.dumps({"n": str(n)}).encode() for n in range(SERIES)]
    scraped = defaultdict(lambda: ["stale"] * STEPS)
    conditions = [Conditions(query) for _ in names]
    for step in range(STEPS):
        now = float(step * query.step)
        batch = Batch(names, np.arange(SERIES + 1), np.full(SERIES, now), values[:, step])
        outcome = tracker.feed(batch, now)
        for slot, start, stop, _ in outcome.runs.tolist():
            rows = outcome.rows["quick"][start:stop]
            conditions[slot].add(rows["timestamp"], rows["score"])
        page = b"".join(exposition.join([exposition.render(Snapshot(tracker, 1.0), now)]))
        for line in page.decode().splitlines():
            if line.startswith(("anomaly_score", "anomaly_flag")):
                series, _, number = line.rpartition(" ")
                scraped[series][step] = number
    return query, scraped, conditions


@pytest.mark.parametrize(
    ("seed", "keys"),
    [
        (1, {}),
        (2, {"hold": "0s", "stale_after": "2m"}),
        (3, {"hold": "270s"}),
        (4, {"step": "2m", "hold": "20m"}),
    ],
)
def test_the_same_alerts_fire_at_the_same_times(tmp_path, seed, keys):
    query, scraped, conditions = live(faulty(np.random.default_rng(seed)), **keys)
    end = (STEPS - 1) * query.step
    ours = {"query": "up", "detector": "quick"}
    foretold = [(alert, ours) for alert in widespread(conditions, end)]
    for n, each in enumerate(conditions):
        foretold += [(alert, ours | {"n": str(n)}) for alert in each.alerts(end)]
    assert len({alert.name for alert, _ in foretold}) == 3

    def firing(time):
        return [
            {"alertname": a.name, "alertstate": "firing", "severity": a.severity} | labels
            for a, labels in foretold
            if a.start <= time and (a.open or time < a.end)
        ]

    checks = [
        {
            "expr": 'ALERTS{alertstate="firing"}',
            "eval_time": f"{time}s",
            "exp_samples": [{"labels": "ALERTS" + selector(a), "value": 1} for a in firing(time)],
        }
        for time in range(0, int(end), 30)
    ]
    # The text is tested elsewhere, and expanding it here would take most of the time.
    group = load(RULES)["groups"][0]
    group["rules"] = [rule | {"annotations": {}} for rule in group["rules"]]
    (tmp_path / "rules.yml").write_text(json.dumps({"groups": [group]}))
    inputs = [{"series": series, "values": " ".join(each)} for series, each in scraped.items()]
    test = {"interval": str(query.step), "input_series": inputs, "promql_expr_test": checks}
    file = {"rule_files": ["rules.yml"], "evaluation_interval": "30s", "tests": [test]}
    (tmp_path / "test.yml").write_text(json.dumps(file))
    promtool("test", "rules", tmp_path / "test.yml")
