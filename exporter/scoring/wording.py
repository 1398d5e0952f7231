"""What an episode is in words, for someone who has just been woken."""

import math
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime

from detectors.durations import DAY, HOUR, MINUTE, Duration
from exporter.config.schema import Query
from exporter.scoring.episodes import NO_DETECTOR, Episode
from exporter.scoring.labels import selector
from exporter.units import unit_of

_TOLD_BY_THE_VALUES = ("spike", "drop", "level shift")
"""Reasons that add nothing to "rose to" or "fell to"."""


def what_happened(episode: Episode, query: Query, *, with_range: bool = True) -> str:
    """Such as "rose to 2.5s, usually 550ms (normal: 366ms to 746ms)"."""
    if episode.detector == NO_DETECTOR:
        return "is missing"
    unit = unit_of(query.name, query.expr, query.unit)
    value, expected, lower, upper = episode.furthest
    notes = [episode.reason] if episode.reason not in ("", *_TOLD_BY_THE_VALUES) else []
    if math.isnan(expected):
        text = f"reached {unit.show(episode.peak_value)}"
    else:
        # Beside an error ratio of 8%, a usual 0.000801% is 0%.
        negligible = abs(expected) < abs(value) / 1000
        reached, usual = unit.show_apart([value, 0.0 if negligible else expected])
        verb = "rose to" if value > expected else "fell to" if value < expected else "stands at"
        text = f"{verb} {reached}, usually {usual}"
    if with_range and not math.isnan(lower):
        notes.insert(0, "normal: " + " to ".join(unit.show_apart([lower, upper])))
    return f"{text} ({'; '.join(notes)})" if notes else text


def running_out(value: float, limit: float, seconds_left: float, query: Query) -> str:
    """Such as "91%, and about 3h20m from its limit of 100%"."""
    now, most = unit_of(query.name, query.expr, query.unit).show_apart([value, limit])
    left = rough(round(seconds_left / MINUTE) * MINUTE)
    return f"{now}, and {f'about {left} from' if left else 'at'} its limit of {most}"


def signal_name(query: str, labels: Mapping[str, str]) -> str:
    """A query that returns several metrics gives a signal for each."""
    metric = labels.get("metric", query)
    return query if metric == query else f"{query} {metric}"


def of_signal(
    name: str, episodes: Sequence[Episode], siblings: Sequence[Mapping[str, str]], query: Query
) -> str:
    """The worst of a signal's episodes, named by the labels that tell it from its siblings."""
    worst = max(episodes, key=lambda episode: (episode.peak_score, -episode.start))
    labels = worst.series.labels
    own = {key: text for key, text in labels.items() if any(s.get(key) != text for s in siblings)}
    name += selector(own) if own else ""
    if others := len({episode.series.id for episode in episodes}) - 1:
        name += f", the worst of {others + 1},"
    return f"{name} {what_happened(worst, query, with_range=False)}"


def since(time: float) -> str:
    return f"since {datetime.fromtimestamp(time, UTC):%H:%M} UTC"


def rough(seconds: float) -> Duration:
    """Rounded to the digits that matter, such as 14d23h, 1h20m or 45s."""
    unit = HOUR if seconds >= DAY else MINUTE if seconds >= MINUTE else 1
    return Duration(round(seconds / unit) * unit)
