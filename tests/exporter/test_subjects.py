"""The keys that say what a query means: subject, unit and critical_deviation."""

import numpy as np
import pytest

from detectors.settings import SettingError, convert
from detectors.verdicts import blank_rows
from exporter.config.schema import Defaults
from exporter.config.values import Subject
from exporter.scoring import policy
from exporter.scoring.labels import identify
from exporter.units import named


@pytest.mark.parametrize(
    ("template", "source", "exported"),
    [
        ("", {"subject": "own"}, {"subject": "own"}),
        ("shop", {}, {"subject": "shop"}),
        ("{a}/{b}", {"a": "{b}", "b": "2"}, {"a": "{b}", "b": "2", "subject": "{b}/2"}),
        ("{a}/{b}", {"b": "2"}, {"b": "2", "subject": "2"}),
        ("{a}/{b}", {"subject": "own"}, {"exported_subject": "own"}),
        ("{k8s.pod}", {"k8s.pod": "p"}, {"k8s_pod": "p", "subject": "p"}),
        ("{k8s_pod}", {"k8s.pod": "p"}, {"k8s_pod": "p", "subject": "p"}),
        (
            "nats/{subject}",
            {"subject": "1", "exported_subject": "2"},
            {"subject": "nats/1", "exported_subject": "1", "exported_exported_subject": "2"},
        ),
    ],
)
def test_labels(template, source, exported):
    series = identify("q", source, Subject.parse(template))
    assert series.labels == exported
    assert series.subject == (exported.get("subject", "") if template else "")
    assert series.id == identify("q", source).id


@pytest.mark.parametrize(
    ("critical", "scores"),
    [
        (None, [0.5, 2, 8, 2, 50]),
        ("never", [0.5, 2, 3, 2, 3]),
        (5, [0.5, 2, 3, 6, 50]),
        ("100%", [0.5, 2, 3, 3.03, 50]),
        (0, [0.5, 30, 30, 30, 50]),
    ],
)
def test_a_flagged_departure_is_critical_by_its_size(critical, scores):
    rows = blank_rows(np.arange(5.0), np.array([30.0, 12, 12, 0, 20]))
    rows["expected"], rows["score"] = 10, [0.5, 2, 8, 2, 50]
    keys = {} if critical is None else {"critical_deviation": critical}
    policy.apply(rows, convert(Defaults, keys))
    assert rows["score"] == pytest.approx(scores)


def test_what_the_detector_finds_critical_can_stay_so_under_a_tolerance():
    rows = blank_rows(np.arange(4.0), np.zeros(4))
    rows["expected"], rows["score"] = 10, [2.9, 3.5, 6, 40]
    policy.apply(rows, convert(Defaults, {"critical_deviation": "detector", "tolerance": 4}))
    assert rows["score"] == pytest.approx([0.725, 0.875, 3.03, 10])


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("subject", "{job", "labels in braces"),
        ("subject", "{{ $labels.job }}", "labels in braces"),
        ("subject", "{}", "labels in braces"),
        ("subject", 5, "labels in braces"),
        ("subject", "a\nb", "one line"),
        ("unit", "a\nb", "a word"),
        ("critical_deviation", "sometimes", '"never"'),
        ("critical_deviation", -1, "at least 0"),
    ],
)
def test_mistakes(key, value, message):
    with pytest.raises(SettingError, match=f"{key}: .*{message}"):
        convert(Defaults, {key: value})


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (0.0812, "ratio", "8.12%"),
        (0.55, "seconds", "550ms"),
        (2500, "milliseconds", "2.5s"),
        (3 << 20, "bytes", "3MiB"),
        (12.04, "per_second", "12/s"),
        (3500, "requests_per_second", "3.5k requests/s"),
        (1.5, "cores", "1.5 cores"),
        (1500, "", "1.5k"),
    ],
)
def test_units(value, unit, text):
    assert named(unit).show(value) == text


def test_an_absent_label_leaves_no_slash_behind():
    subject = Subject.parse("{cluster}/{namespace}/{job}")
    assert subject.fill({"job": "api"}) == "api"
    assert subject.fill({"cluster": "eu", "job": "https://a/"}) == "eu/https://a/"
