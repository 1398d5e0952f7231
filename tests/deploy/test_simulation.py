"""What a replay says would alert, against promtool on the metrics that the sidecar exports."""

import json
from collections import defaultdict

import numpy as np
import pytest

from detectors.methods.mdws import MdwsDetector
from exporter.alerting.incidents import WatchedSeries, simulate_alerts
from exporter.alerting.simulation import Conditions
from exporter.config.loading import Loader
from exporter.config.values import Shard
from exporter.live.snapshot import Snapshot
from exporter.scoring.labels import selector
from exporter.scoring.tracker import Tracker
from exporter.serving import exposition
from exporter.source.reply import Batch
from tests.deploy.shipped import RULES, load, promtool
from tests.support.rig import tables

SERIES, STEPS = 8, 240
READ_BY_RULES = ("anomaly_score", "anomaly_flag", "anomaly_signal_weight", "anomaly_signal_level")


@pytest.fixture(autouse=True)
def each_sample_is_its_own_score(monkeypatch):
    def judge_rows(self, rows, start, stop):
        rows["score"][start:stop] = rows["value"][start:stop]

    monkeypatch.setattr(MdwsDetector, "judge_rows", judge_rows)


def faulty(random, series=SERIES, faults=120):
    """Mild and severe faults of many lengths, some of them shared, with dips and gaps."""
    scores = np.full((series, STEPS), 0.5)
    for _ in range(faults):
        start, length = random.integers(STEPS), random.integers(1, 14)
        rows = random.choice(series, random.choice([1, 1, 1, 2, series - 1]), replace=False)
        scores[rows, start : start + length] = random.choice([0.5, 1, 2, 2, 3, 8, 8, np.nan])
    dips = random.random(scores.shape) < 0.04
    scores[dips] = random.choice([0.5, np.nan], dips.sum())
    return scores


class Polled:
    """Queries that are polled step by step, with what each scrape held."""

    def __init__(self):
        self.scraped = defaultdict(lambda: ["stale"] * STEPS)
        self.watched, self.labels = [], {}

    def poll(self, values, labels, shard=None, name="up", **keys):
        document = tables("http://127.0.0.1", export=["score", "flag"], missing="ignore", **keys)
        document["queries"][0]["name"] = name
        config = Loader().build(document)
        (query,) = config.queries
        steps = values.shape[1]
        self.step, self.end = query.step, (steps - 1) * query.step
        tracker = Tracker(query, config.detectors_of(query), shard)
        names, count = [json.dumps(each).encode() for each in labels], len(labels)
        conditions = defaultdict(lambda: Conditions(query))
        own = selector({"query": query.name})
        self.scraped[f"anomaly_exporter_step_seconds{own}"] = [f"{query.step:.0f}"] * STEPS
        if not query.may_be_critical:
            self.scraped[f"anomaly_exporter_never_critical{own}"] = ["1"] * STEPS
        target = f',anomaly_shard="{shard.index}/{shard.count}"}}' if shard else "}"
        for step in range(steps):
            now = float(step * query.step)
            batch = Batch(names, np.arange(count + 1), np.full(count, now), values[:, step])
            outcome = tracker.feed(batch, now)
            for slot, start, stop, _ in outcome.runs.tolist():
                rows = outcome.rows["quick"][start:stop]
                conditions[tracker.roster.series[slot]].add(rows["timestamp"], rows["score"])
            page = b"".join(exposition.join([exposition.render(Snapshot(tracker, 1.0), now)]))
            for line in page.decode().splitlines():
                if line.startswith(READ_BY_RULES):
                    series, _, number = line.rpartition("} ")
                    self.scraped[series + target][step] = number
        for series, each in conditions.items():
            watched = WatchedSeries("", "quick", series.subject, query.name, each, self.end)
            self.watched.append(watched)
            self.labels[watched] = series.labels

    def check(self, folder):
        """Returns the names and severities of the alerts, once promtool has agreed with each."""
        foretold = simulate_alerts(self.watched)

        def labels_of(raised):
            alert, first = raised.alert, raised.about[0]
            labels = {"query": first.conditions.query.name, "detector": first.detector}
            if raised.is_on_series:
                labels |= self.labels[first]
            elif raised.subject:
                labels = {"subject": raised.subject}
            state = {"alertname": alert.name, "alertstate": "firing", "severity": alert.severity}
            return "ALERTS" + selector(state | labels)

        checks = [
            {
                "expr": 'ALERTS{alertstate="firing"}',
                "eval_time": f"{time}s",
                "exp_samples": [
                    {"labels": labels_of(each), "value": 1}
                    for each in foretold
                    if each.alert.span[0] <= time < each.alert.span[1]
                ],
            }
            for time in range(0, int(self.end), 30)
        ]
        # The text is tested elsewhere, and expanding it here would take most of the time.
        group = load(RULES)["groups"][0]
        group["rules"] = [rule | {"annotations": {}} for rule in group["rules"]]
        (folder / "rules.yml").write_text(json.dumps({"groups": [group]}))
        inputs = [{"series": name, "values": " ".join(v)} for name, v in self.scraped.items()]
        test = {"interval": str(self.step), "input_series": inputs, "promql_expr_test": checks}
        file = {"rule_files": ["rules.yml"], "evaluation_interval": "30s", "tests": [test]}
        (folder / "test.yml").write_text(json.dumps(file))
        promtool("test", "rules", folder / "test.yml")
        return {(each.alert.name, each.alert.severity) for each in foretold}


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
    polled = Polled()
    polled.poll(faulty(np.random.default_rng(seed)), [{"n": str(n)} for n in range(SERIES)], **keys)
    assert len(polled.check(tmp_path)) == 3


@pytest.mark.parametrize("keys", [{}, {"subject": "{n}"}])
def test_a_series_that_is_mostly_nan_alerts_from_its_third_bad_burst(tmp_path, keys):
    scores = np.full((3, STEPS), 0.5)
    scores[0, 20:60], scores[1, 20:140], scores[2, 20:100] = 8, 2, 8
    scores[:, np.arange(STEPS) % 20 >= 3] = np.nan
    scores[2, 100:] = np.nan
    polled = Polled()
    polled.poll(scores, [{"n": str(n)} for n in range(3)], **keys)
    polled.check(tmp_path)
    two_bursts, recovers, ends = (each.conditions.alerts(polled.end) for each in polled.watched)
    assert two_bursts == []
    assert [(alert.start / 60, alert.end / 60) for alert in recovers] == [(70, 145)]
    assert {alert.end / 60 for alert in ends} == {82 + 2 * 18 + 5}


@pytest.mark.parametrize(("seed", "step"), [(1, "1m"), (3, "5m")])
def test_the_same_incidents_fire_across_shards(tmp_path, seed, step):
    """Each subject has two Pods in each of five queries, of which three are never critical."""
    polled, random = Polled(), np.random.default_rng(seed)
    labels = [{"job": job, "pod": pod} for job in "ab" for pod in "01"]
    values = np.hstack([faulty(random, 10, faults=30).reshape(5, 2, STEPS) for _ in "ab"])
    values[:2, :2, :20], values[2:4, 0, :15] = 0.5, 2  # An incident that only warns.
    values = values[:, :, : 150 if step == "1m" else 50]
    for number, own in enumerate(values):
        keys = {"name": f"q{number}", "subject": "{job}", "step": step}
        keys |= {"critical_deviation": "never"} if number >= 2 else {}
        for index in range(2):
            polled.poll(own, labels, Shard(index, 2), **keys)
    assert polled.check(tmp_path) >= {
        ("AnomalyIncident", "critical"),
        ("AnomalyIncident", "warning"),
    }
