"""Small pictures of a series. Each reads without colour."""

import math
from datetime import tzinfo
from functools import lru_cache
from statistics import median

from exporter.api import AlertState, Fetch, Forecast, State, Verdict
from exporter.units import NUMBER, UNKNOWN, Unit
from tui.drawing.spans import Line, join
from tui.drawing.times import age, duration, moment

Numbers = tuple[float | None, ...]

STATES: dict[State, tuple[str, str]] = {
    "anomalous": ("▲", "bad bold"),
    "ok": ("●", "good"),
    "muted": ("◌", "earlier"),
    "warming": ("◐", "warn"),
    "stale": ("○", "muted"),
}
MISSING = ("∅", "warn bold")
ALERTS = {"pending": "warn", "firing": "bad", "critical": "bad bold reverse"}
BLOCKS = "▁▂▃▄▅▆▇"
"""Without the full block, which would run into the row above."""


def sign(verdict: Verdict) -> tuple[str, str]:
    return MISSING if verdict.missing else STATES[verdict.state]


def is_alarming(verdict: Verdict) -> bool:
    return verdict.state == "anomalous" or verdict.missing


def state(verdict: Verdict) -> Line:
    symbol, style = sign(verdict)
    word: str = verdict.state
    if verdict.missing:
        word = "missing"
    elif verdict.state == "warming":
        word = "unscored" if verdict.note else f"warming {percent(verdict.progress)}"
    return [(f"{symbol} {word}", style)]


def value(verdict: Verdict, text: str) -> Line:
    """A missing series' last value would pass for its present one."""
    if verdict.missing:
        return [("missing", MISSING[1])]
    return [(text, "bold" if verdict.state == "anomalous" else "")]


def alert(state: AlertState) -> Line:
    return [(state, ALERTS[state])] if state in ALERTS else []


def time_left(forecast: Forecast | None) -> Line:
    """Nothing, unless there is an alert for it."""
    if forecast is None or forecast.alert == "inactive":
        return []
    left = forecast.seconds_left or 0
    text = f"{duration(left, parts=1)} left" if left >= 60 else "at limit"
    return [(f"⇥ {text}", "bad bold" if forecast.alert == "critical" else "warn bold")]


def fetching(fetch: Fetch | None) -> Line:
    if fetch is None or fetch.state != "loading":
        return []
    return [(f"◐ fetching from Prometheus {percent(fetch.progress)}", "warn")]


def fetch_failure(fetch: Fetch | None) -> list[str]:
    """A warning, if one is due."""
    failed = fetch is not None and fetch.state == "failed"
    return [f"Older history did not load: {fetch.error}"] if fetch and failed else []


def counts(series: dict[State, int], missing: int = 0, gone: int = 0) -> Line:
    """`missing` and `gone` are some of the stale series."""
    stale = max(series.get("stale", 0) - missing - gone, 0)
    tallies = [(state, stale if state == "stale" else series.get(state, 0)) for state in STATES]
    entries = [(*STATES[state], number, str(state)) for state, number in tallies]
    entries.insert(1, (*MISSING, missing, "missing"))
    entries.append((*STATES["stale"], gone, "gone"))
    return join([[(f"{sign} {n:,} {word}", style)] for sign, style, n, word in entries if n])


def story(
    verdict: Verdict, now: float, zone: tzinfo | None, alerting: AlertState = "inactive"
) -> Line:
    """The state, since when, why, and what the shipped rules would make of it."""
    if verdict.note:
        rest = f": {verdict.note}, so {verdict.detector} cannot score it"
    elif verdict.state == "muted":
        effect = "not scored" if verdict.score is None else "flagged only if critical"
        rest = f" by {verdict.muted_by}: {effect}, and not learned"
    elif verdict.state == "warming":
        wait = verdict.scores_in
        wait_text = f"needs about {duration(wait)} more" if wait else "cannot score it yet"
        rest = f": {verdict.detector} is learning what is normal, and {wait_text}"
    elif verdict.state == "stale" and verdict.timestamp is not None:
        rest = f": no sample since {_since(verdict.timestamp, now, zone)}"
    elif verdict.since is not None:
        rest = f" since {_since(verdict.since, now, zone)}: {verdict.reason}"
        if verdict.score is not None and verdict.score <= 1:
            rest += "; not flagged just now"
    elif verdict.score is not None:
        rest = f": {verdict.detector} scores it {score_text(verdict.score)}, and flags above 1"
    else:
        rest = ""
    early = [("provisional", "warn")] if verdict.provisional else []
    rules = [("alert ", "muted"), *alert(alerting)] if alerting != "inactive" else []
    return join([[*state(verdict), (rest, "")], rules, early])


def _since(then: float, now: float, zone: tzinfo | None) -> str:
    return f"{moment(then, now, zone)} ({age(then, now)})"


def percent(fraction: float) -> str:
    # Rounded down, so that 100% means done.
    return f"{int(fraction * 100)}%"


def score_text(value: float | None) -> str:
    if value is None:
        return UNKNOWN
    if value >= 1e15:
        return ">1P"
    if value >= 9.995:
        return NUMBER.show(value)
    # A flagged score must not read as 1.00.
    return f"{max(value, 1.01) if value > 1 else value:.2f}"


def score(value: float | None, *, provisional: bool = False) -> Line:
    early = [("~", "warn")] if provisional and value is not None else []
    return [*early, (score_text(value), "bad bold" if value is not None and value > 1 else "")]


def gauge(value: float | None, half: int) -> Line:
    """A bar that crosses its middle mark at a score of 1, and is full at 10."""
    if value is None:
        return []
    under = round(min(value, 1) * half)
    over = math.ceil(min(math.log10(value), 1) * half) if value > 1 else 0
    style = "bad" if over else "good"
    return [
        ("■" * under, style),
        ("·" * (half - under) + "│", "faint"),
        ("■" * over, style),
        ("·" * (half - over), "faint"),
    ]


def reading(
    unit: Unit, value: float | None, lower: float | None, upper: float | None, digits: int = 12
) -> tuple[str, str]:
    """A value and its expected range, in up to `digits` digits if fewer would look the same."""
    shown, low, high = unit.show_apart([value, lower, upper], digits)
    if lower is None:
        return shown, UNKNOWN if upper is None else f"≤ {high}"
    if upper is None:
        return shown, f"≥ {low}"
    if unit.multiple(lower) == unit.multiple(upper):
        low = low.removesuffix(unit.multiple(lower)[1])
    return shown, f"{low}..{high}"


@lru_cache(maxsize=256)
def sparkline(values: Numbers, width: int, band: Numbers = ()) -> str:
    """Where values share a cell, the one farthest from the median shows. A gap is blank.

    The scale holds the band too, so that harmless noise looks flat.
    """
    known = [value for value in values if value is not None]
    if not known:
        return " " * width
    held = known + [edge for edge in band if edge is not None]
    # Halved, so that the span of the largest floats is still finite.
    low, span, middle = min(held) / 2, max(held) / 2 - min(held) / 2, median(known)
    cells, marks = min(width, len(values)), []
    for cell in range(cells):
        share = values[cell * len(values) // cells : (cell + 1) * len(values) // cells]
        if present := [value for value in share if value is not None]:
            extreme = max(present, key=lambda value: abs(value - middle))
            marks.append(BLOCKS[round((extreme / 2 - low) / span * 6) if span else 0])
        else:
            marks.append(" ")
    return "".join(marks).rjust(width)
