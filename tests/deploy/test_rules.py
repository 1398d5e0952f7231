"""Each story goes through `promtool test rules`, and names every alert that may fire in it."""

import json

import pytest

from exporter.scoring.labels import selector
from scripts import render_rules
from tests.deploy import grafana
from tests.deploy.shipped import RULES, load, promtool

ALERTS = {rule["alert"]: rule for group in load(RULES)["groups"] for rule in group["rules"]}
MAIN = {"anomaly_exporter": "main"}
QUERY = MAIN | {"query": "q"}
DETECTOR = QUERY | {"detector": "auto"}
WEB = DETECTOR | {"service": "web"}
SHOP = MAIN | {"subject": "shop"}
JOB = {"job": "anomaly-exporter", "instance": "anomaly-exporter"}


def series(name, values, labels, replica="a", **more):
    """One value a minute. `1x9` is ten of them, and `_x9` is nine minutes with none."""
    labels = labels | more | {"anomaly_replica": replica}
    return [{"series": name + selector(labels), "values": values}]


def up(values="1x60", replica="a", **more):
    return series("up", values, JOB | MAIN, replica, **more)


def shard(share, values="1x60", copy="a"):
    return up(values, f"{copy}-{share}", anomaly_shard=share)


def own(name, values, replica="a", **more):
    return series(f"anomaly_exporter_{name}", values, JOB | QUERY, replica, **more)


def verdicts(scores, flags, replica="a", **more):
    return series("anomaly_score", scores, WEB, replica, **more) + series(
        "anomaly_flag", flags, WEB, replica, **more
    )


def twins(label, **more):
    """Two severe series that differ only in this label."""
    return [line for v in "xy" for line in verdicts("8x20", "1x20", **{label: v}, **more)]


def bare(name, values, job):
    """From a scrape job that sets no labels of ours."""
    return [{"series": name + selector({"job": job, "instance": "host:9855"}), "values": values}]


def crowd(anomalous, normal):
    """Series on two replicas of two shards, of which some are anomalous for eight minutes."""
    kinds = [("2x7 0.5x20", "1x8 0x19")] * anomalous + [("0.5x28", "0x28")] * normal
    return [
        line
        for n, kind in enumerate(kinds)
        for copy in "ab"
        for line in verdicts(*kind, f"{copy}-{n % 2}", service=str(n), anomaly_shard=f"{n % 2}/2")
    ]


def polls(succeeding, last_success, step="60x60", replica="a"):
    return (
        own("query_up", succeeding, replica)
        + own("last_success_timestamp_seconds", last_success, replica)
        + own("step_seconds", step, replica)
    )


def young(query, minutes):
    return (
        own("series", f"5x{minutes - 1} 0x60", state="warming", query=query)
        + own("series", f"0x{minutes - 1} 5x60", state="ok", query=query)
        + own("warmup_progress_ratio", "1x60", query=query)
    )


def signal(query, weights, levels, replica="a", **more):
    labels = JOB | SHOP | {"query": query}
    return series("anomaly_signal_weight", weights, labels, replica, **more) + series(
        "anomaly_signal_level", levels, labels, replica, **more
    )


def wrong(query, minutes=20, level=3, **more):
    """A signal that is wrong from the start, and then recovers."""
    return signal(query, f"1x{minutes - 1} 0x99", f"{level}x{minutes - 1} 0x99", **more)


def normal(count):
    return [line for n in range(count) for line in signal(f"normal{n}", "0x60", "0x60")]


PAGE = ("AnomalyIncident", SHOP | {"severity": "critical"})
TICKET = ("AnomalyIncident", SHOP | {"severity": "warning"})
SUSTAINED, SEVERE = ("AnomalySustained", WEB), ("AnomalySevere", WEB)
MISSING = ("AnomalyMissing", QUERY | {"service": "web"})
FILLING = ("AnomalyRunningOut", QUERY | {"severity": "warning"})
FULL = ("AnomalyRunningOut", QUERY | {"severity": "critical"})
DOWN = ("AnomalyExporterDown", MAIN)
SHARD_MISSING = ("AnomalyExporterShardMissing", MAIN | {"shards": "3"})
FAILING = ("AnomalyExporterQueryFailing", QUERY)
TOO_YOUNG = ("AnomalyExporterTooYoung", MAIN)
UNSCORED = ("AnomalyExporterQueryUnscored", QUERY)

# Each has its input, and the alerts that fire at some minutes. With none given, none ever fires.
STORIES = {
    "a disk fills, on one replica and then another, and is cleared": (
        up()
        + series("anomaly_time_to_limit_seconds", "80000x9 9000x4 stale", QUERY)
        + series("anomaly_running_out", "1x9 2x4 stale", QUERY)
        + series("anomaly_time_to_limit_seconds", "_x25 0x4 900000x30", QUERY, "b")
        + series("anomaly_running_out", "_x25 2x4 stale", QUERY, "b"),
        {
            1: [],
            2: [FILLING],
            11: [FILLING],
            **dict.fromkeys((12, 24, 44), (FILLING, FULL)),
            46: [],
        },
    ),
    "all is well": (
        up()
        + up(replica="b")
        + verdicts("0.9x60", "0x60")
        + polls("0 1x59", "0+60x60")
        + own("series", "0x3 5x57", state="ok")
        + own("series", "0x60", state="anomalous")
        + own("warmup_progress_ratio", "0.5x3 1x57")
        + own("series_dropped_total", "7x60", reason="max_series")
        + own("errors_total", "0x20 1x40", kind="timeout")
        + own("errors_total", "0x60", kind="detector")
        + own("config_last_reload_successful", "1x9 0x2 1x47"),
        {},
    ),
    "a blip, spread over five minutes by rate() and then scraped late": (
        up() + verdicts("0.5x4 50x5 0.5x30", "0x4 1x7 0x28"),
        {},
    ),
    "a series ends on a high score": (
        up() + verdicts("0.5x4 50x6 stale", "0x4 1x1 0x4 stale"),
        {},
    ),
    "a replica dies in a blip": (
        up()
        + verdicts("0.5x4 50x3 stale", "0x4 1x3 stale")
        + verdicts("0.5x4 50x3 0.5x30", "0x4 1x5 0x28", "b"),
        {},
    ),
    "two replicas see a long, mild anomaly": (
        up() + verdicts("2x19 0.5x20", "1x19 0x20") + verdicts("2x19 0.5x20", "1x19 0x20", "b"),
        {9: [], 10: [SUSTAINED], 24: [SUSTAINED], 26: []},
    ),
    "two replicas see a severe anomaly": (
        up() + verdicts("8x6 0.5x20", "1x8 0x18") + verdicts("9x6 0.5x20", "1x8 0x18", "b"),
        {5: [], 6: [SEVERE], 13: []},
    ),
    "a score hovers about 3": (
        up() + verdicts("8x9 2.5x9 4x2 2.5x9 1.5x20", "1x53"),
        {minute: [SUSTAINED, SEVERE] for minute in range(10, 38)} | {39: [SUSTAINED]},
    ),
    "a long anomaly turns severe": (
        up() + verdicts("2x7 8x20", "1x28"),
        {8: [], 9: [SEVERE]},
    ),
    "at a step of five minutes, one severe sample follows a mild one": (
        up() + verdicts("2x4 8x4 0.5x20", "1x9 0x20") + own("step_seconds", "300x60"),
        {},
    ),
    "three signals on two shards go wrong, and recover one by one": (
        up()
        + wrong("a", 10, replica="0", anomaly_shard="0/2")
        + wrong("b", 15, replica="1", anomaly_shard="1/2")
        + wrong("c", 30, level=2, replica="1", anomaly_shard="1/2"),
        {0: [], 1: [PAGE], 20: [PAGE], 34: [PAGE], 36: []},
    ),
    "two signals, each seen by two replicas": (
        up() + [line for query in "ab" for copy in "ab" for line in wrong(query, replica=copy)],
        {3: [], 4: [TICKET], 24: [TICKET], 26: []},
    ),
    "two signals, which two more bear out": (
        up() + wrong("a") + wrong("b") + signal("c", "0.7x9", "0x9") + signal("d", "0.7x9", "0x9"),
        {1: [PAGE]},
    ),
    "three of many signals": (
        up() + wrong("a") + wrong("b") + wrong("c") + normal(16),
        {1: [], 9: [TICKET]},
    ),
    "three resources, and later a symptom": (
        up()
        + [line for query in "abc" for line in wrong(query, 40, level=2)]
        + signal("errors", "0x19 1x4 0x60", "0x19 3x4 0x60"),
        {3: [], 4: [TICKET], 21: [TICKET, PAGE], 30: [PAGE], 44: [PAGE], 46: []},
    ),
    "a critical series has a subject": (
        up() + verdicts("8x29 0.5x30", "1x29 0x30", subject="shop") + wrong("q", 30),
        {5: [], 6: [PAGE], 20: [PAGE], 34: [PAGE], 36: []},
    ),
    "an outage leaves a query with no series": (
        up()
        + [line for query in "abc" for line in wrong(query, 40)]
        + signal("q", "stale", "0x40")
        + own("series", "0x40", state="ok"),
        {30: [PAGE]},
    ),
    "a source has a label called subject": (
        up() + verdicts("8x29", "1x29", subject="nats"),
        {10: [(name, WEB | {"subject": "nats"}) for name in ("AnomalySevere", "AnomalySustained")]},
    ),
    "the only replica takes 20 minutes to restart during an incident": (
        up()
        + [line for query in "abc" for line in signal(query, "1x9 stale", "3x9 stale")]
        + signal("a", "_x30 1x4 0x20", "_x30 3x4 0x20", "b")
        + [line for query in "bc" for line in signal(query, "_x30 0x25", "_x30 0x25", "b")],
        {minute: [PAGE] for minute in range(1, 40)} | {41: []},
    ),
    "many series of a query that is never critical": (
        up() + crowd(5, 15) + own("never_critical", "1x60"),
        {},
    ),
    "a config that exports no flags": (
        up() + series("anomaly_score", "8x20", WEB),
        {6: [SEVERE]},
    ),
    "the only replica is replaced during an incident": (
        up() + verdicts("8x11 stale", "1x11 stale") + verdicts("_x15 8x20", "_x15 1x20", "b"),
        {minute: [SUSTAINED, SEVERE] for minute in range(10, 30)},
    ),
    **{
        f"two series differ only in {label}": (
            up() + twins(label),
            {
                10: [
                    (name, WEB | {f"series_{label}": v} | kept)
                    for name in ("AnomalySustained", "AnomalySevere")
                    for v in "xy"
                    for kept in [{label: v} if label == "grafana_folder" else {}]
                ]
            },
        )
        for label in ("severity", "alertname", "alertstate", "grafana_folder")
    },
    "two series differ only in a label that a scrape renamed": (
        up() + twins("exported_severity", severity="low"),
        {
            6: [
                ("AnomalySevere", WEB | {"series_severity": "low", "exported_severity": v})
                for v in "xy"
            ]
        },
    ),
    "two series differ only in the label that their severity is copied to": (
        up() + twins("series_severity", severity="low"),
        {6: [("AnomalySevere", WEB | {"series_severity": "low"})]},
    ),
    "a series is missing on both replicas": (
        up()
        + series("anomaly_missing", "1x9 stale", QUERY | {"service": "web"})
        + series("anomaly_missing", "1x9 stale", QUERY | {"service": "web"}, "b"),
        {4: [], 5: [MISSING], 14: [MISSING], 16: []},
    ),
    "two missing series differ only in severity": (
        up()
        + series("anomaly_missing", "1x9", QUERY, severity="x")
        + series("anomaly_missing", "1x9", QUERY, severity="y"),
        {5: [("AnomalyMissing", QUERY | {"series_severity": v}) for v in "xy"]},
    ),
    "a quarter of the series at once": (
        up() + crowd(5, 15),
        {5: [], 6: [("AnomalyWidespread", DETECTOR)], 14: []},
    ),
    "five of many series": (up() + crowd(5, 16), {}),
    "four of four series, each seen twice": (up() + crowd(4, 0), {}),
    "both replicas are down": (
        up("1x4 0x29 1x9") + up("1x4 0x29 1x9", "b"),
        {9: [], 10: [DOWN], 30: [DOWN], 35: []},
    ),
    "an installation leaves service discovery": (
        up("1x4 stale") + up("1x200", anomaly_exporter="other"),
        {9: [], 10: [DOWN], 180: [DOWN]},
    ),
    "the only installation leaves service discovery": (up("1x4 stale"), {10: [DOWN]}),
    "a rollout": (up("1x4 0 stale") + up("_x7 0 1x52", "b"), {}),
    "it was never scraped": (
        [{"series": 'up{job="node"}', "values": "1x20"}],
        {4: [], 5: [("AnomalyExporterAbsent", {"job": "anomaly-exporter"})]},
    ),
    "the job has another name": (up("1x19 0x20", job="sidecar"), {24: [], 25: [DOWN]}),
    "the job has another name and none of the labels": (
        bare("up", "1x19 0x20", "sidecar")
        + bare("anomaly_exporter_build_info", "1x19 stale", "sidecar"),
        {10: [], 24: [], 25: [("AnomalyExporterDown", {})]},
    ),
    "a job with none of the labels is replaced by the shipped one": (
        bare("up", "1x9 stale", "anomaly-exporter")
        + bare("anomaly_exporter_build_info", "1x9 stale", "anomaly-exporter")
        + up("_x10 1x50"),
        {},
    ),
    "an installation with none of the labels is down beside another": (
        up() + bare("up", "0x20", "anomaly-exporter"),
        {5: [("AnomalyExporterDown", {})]},
    ),
    "one of two replicas is down": (
        up() + up("0x60", "b"),
        {14: [], 15: [("AnomalyExporterReplicaDown", JOB | MAIN | {"anomaly_replica": "b"})]},
    ),
    "a shard is down": (
        shard("0/3") + shard("1/3", "0x9 1x50") + shard("2/3"),
        {4: [], 5: [SHARD_MISSING], 10: []},
    ),
    "a shard never started": (
        shard("0/3") + shard("1/3") + shard("1/3", copy="b"),
        {5: [SHARD_MISSING]},
    ),
    "a shard's twin covers for it": (
        shard("0/2") + shard("1/2", "0x9 1x50") + shard("0/2", copy="b") + shard("1/2", copy="b"),
        {},
    ),
    "two shards become three": (
        shard("0/2", "1x11 stale")
        + shard("1/2", "1x10 stale")
        + shard("2/3", "_x10 1x50")
        + shard("1/3", "_x11 1x49")
        + shard("0/3", "_x12 1x48"),
        {},
    ),
    "a query fails on both replicas": (
        up()
        + polls("0x19 1x20", "0x19 1200+60x20")
        + polls("0x19 1x20", "0x19 1200+60x20", replica="b"),
        {4: [], 5: [FAILING], 19: [FAILING], 25: []},
    ),
    "a query succeeds once in a while": (
        up() + polls("0 0 0 0 1 " * 6, "0+60x30"),
        {minute: [FAILING] for minute in range(5, 25)},
    ),
    "a query fails for two minutes": (up() + polls("1x9 0x1 1x48", "0+60x60"), {}),
    "a replica dies before its first poll": (up() + own("query_up", "0 stale", "b"), {}),
    "polls stop without an error": (
        up() + polls("1x60", "0+60x5 300x24 1860+60x9"),
        {15: [], 16: [("AnomalyExporterQueryStale", QUERY)], 31: []},
    ),
    "a query with a long step": (up() + polls("1x60", "0x29 1800x30", "1800x60"), {}),
    "a query stops returning series": (
        up() + own("series", "5x4 0x29 5x9", state="ok") + own("series", "0x4 5x29", state="stale"),
        {23: [], 25: [UNSCORED], 35: []},
    ),
    "a holiday mutes all of a query's series": (
        up() + own("series", "5x4 0x55", state="ok") + own("series", "_x4 5x55", state="muted"),
        {},
    ),
    "a young Prometheus, where one query needs longer than the others": (
        up() + young("a", 30) + young("b", 30) + young("q", 50),
        {9: [], 10: [TOO_YOUNG], 29: [TOO_YOUNG], 35: [], 45: [UNSCORED], 55: []},
    ),
    "a query returns nothing beside two that are young": (
        up() + young("a", 30) + young("b", 30) + own("series", "0x60", state="ok"),
        {15: [TOO_YOUNG, UNSCORED]},
    ),
    "a query's only series is missing, until it is forgotten": (
        up()
        + own("series", "1x4 0x55", state="ok")
        + series("anomaly_missing", "_x5 1x24 stale", QUERY | {"service": "web"}),
        {minute: [MISSING] for minute in range(10, 34)} | {45: [], 51: [UNSCORED]},
    ),
    "another query's series is missing": (
        up()
        + own("series", "1x4 0x55", state="ok")
        + series("anomaly_missing", "_x5 1x55", MAIN | {"query": "other"}),
        {25: [("AnomalyMissing", MAIN | {"query": "other"}), UNSCORED]},
    ),
    "a shard that happens to own no series": (
        up()
        + own("series", "5x60", state="ok", anomaly_shard="0/2")
        + own("series", "0x60", "b", state="ok", anomaly_shard="1/2"),
        {},
    ),
    "a shard is killed in each warm-up": (
        up()
        + own("series", "5x60", state="ok", anomaly_shard="0/2")
        + own("warmup_progress_ratio", "1x60", anomaly_shard="0/2")
        + own("warmup_progress_ratio", "0.1 0.6 stale _ _ " * 6, "b", anomaly_shard="1/2"),
        {9: [], 10: [UNSCORED], 23: [UNSCORED]},
    ),
    "series are dropped at each poll": (
        up()
        + own("series_dropped_total", "0+40x10 400x30", reason="max_series")
        + own("series_dropped_total", "0+40x10 400x30", "b", reason="max_series"),
        {5: [], 6: [("AnomalyExporterDroppingSeries", QUERY | {"reason": "max_series"})], 27: []},
    ),
    "a query works, and its limit does not": (
        up() + polls("1x60", "0+60x60") + own("errors_total", "0+1x60", kind="query"),
        {15: [], 17: [("AnomalyExporterExpressionFailing", QUERY)]},
    ),
    "a detector fails": (
        up() + own("errors_total", "0x4 1x30", kind="detector"),
        {9: [], 10: [("AnomalyExporterDetectorFailing", QUERY)], 21: []},
    ),
    "a broken config is rolled out": (
        up()
        + own("config_last_reload_successful", "1x4 0x9 1x9")
        + own("config_last_reload_successful", "1x4 0x9 1x9", "b"),
        {9: [], 10: [("AnomalyExporterConfigRejected", MAIN)], 15: []},
    ),
    "one team's file is broken": (
        up()
        + own("include_up", "1x4 0x9 1x9", file="shop.toml")
        + own("include_up", "1x23", file="search.toml"),
        {9: [], 10: [("AnomalyExporterIncludeRejected", MAIN | {"file": "shop.toml"})], 15: []},
    ),
}


def firing(minute, alerts):
    samples = [
        ALERTS[name]["labels"] | labels | {"alertname": name, "alertstate": "firing"}
        for name, labels in alerts
    ]
    return {
        "expr": 'ALERTS{alertstate="firing"}',
        "eval_time": f"{minute}m",
        "exp_samples": [{"labels": "ALERTS" + selector(each), "value": 1} for each in samples],
    }


def run(folder, inputs, rules=RULES, **checks):
    test = {"interval": "1m", "input_series": inputs, **checks}
    file = {"rule_files": [str(rules)], "evaluation_interval": "30s", "tests": [test]}
    (folder / "test.yml").write_text(json.dumps(file))
    promtool("test", "rules", folder / "test.yml")


@pytest.mark.parametrize("story", STORIES)
def test_story(story, tmp_path):
    inputs, expected = STORIES[story]
    expected = expected or {minute: [] for minute in range(60)}
    run(tmp_path, inputs, promql_expr_test=[firing(*check) for check in expected.items()])


def test_every_alert_fires_in_some_story():
    told = [alerts for _, expected in STORIES.values() for alerts in expected.values()]
    assert {name for alerts in told for name, _ in alerts} == set(ALERTS)


def test_the_generated_files_are_current():
    for path, text in render_rules.render().items():
        assert path.read_text("utf-8") == text, "run scripts/render_rules.py"


@pytest.mark.parametrize(
    ("seconds", "words"),
    [
        (12_010, "At its recent pace it reaches its limit in 3h 20m."),
        (0, "It has reached its limit."),
    ],
)
def test_running_out_says_how_long_is_left(seconds, words, tmp_path):
    rule = ALERTS["AnomalyRunningOut"]
    rules = [rule | {"annotations": {"description": rule["annotations"]["description"]}}]
    (tmp_path / "rules.yml").write_text(json.dumps({"groups": [{"name": "a", "rules": rules}]}))
    inputs = series("anomaly_time_to_limit_seconds", f"{seconds}x9", QUERY)
    inputs += series("anomaly_running_out", "1x9", QUERY)
    alert = {"exp_labels": FILLING[1], "exp_annotations": {"description": words}}
    check = {"eval_time": "5m", "alertname": FILLING[0], "exp_alerts": [alert]}
    run(tmp_path, inputs, tmp_path / "rules.yml", alert_rule_test=[check])


def test_grafanas_incident_is_raised_by_a_2_and_kept_by_a_1(tmp_path):
    inputs = wrong("a", 10) + wrong("b", 10) + wrong("c", 30)
    expr = grafana.RULES["AnomalyIncident"]["data"][0]["model"]["expr"]
    checks = [
        {
            "expr": expr,
            "eval_time": f"{minute}m",
            "exp_samples": [{"labels": selector(SHOP), "value": value}],
        }
        for minute, value in {0: 1, 1: 2, 9: 2, 11: 1, 33: 1, 36: 0}.items()
    ]
    run(tmp_path, inputs, promql_expr_test=checks)
