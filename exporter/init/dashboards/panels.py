"""Gives each query of a dashboard a name, a unit, a direction and its least deviations."""

import re
from collections.abc import Iterator

from exporter.api import Direction
from exporter.init.candidates import Candidate, Skipped, as_name
from exporter.init.dashboards import variables, widening
from exporter.init.dashboards.reading import Dashboard, Target

_MORE_IS_WORSE = re.compile(
    r"\b(err(or)?s?|fail\w*|drop\w*|5xx|timeouts?|restarts?|latency|duration|lag|throttl\w*"
    r"|retrans\w*|busy|saturation|pressure|load|utili[sz]ation|usage|used)\b"
)
_LESS_MAY_BE_WORSE = re.compile(
    r"\b(free|avail\w*|idle|success\w*|remaining|budget|left|non|traffic|network (load|usage))\b"
)
_NEGATED = re.compile(r"^\s*(0\s*)?-|\*\s*-\s*\d")
"""Dashboards often draw what is sent below the axis."""
_BY_UNIT: dict[str, tuple[str, float | str, str]] = {
    "percentunit": ("_ratio", 0.05, "ratio"),
    "percent": ("_percent", 5, "percent"),
    "s": ("_seconds", 0.05, "seconds"),
    "ms": ("_milliseconds", 50, "milliseconds"),
    "bytes": ("_bytes", 5e7, "bytes"),
    "decbytes": ("_bytes", 5e7, "bytes"),
    "Bps": ("", 1e6, "bytes_per_second"),
    "binBps": ("", 1e6, "bytes_per_second"),
    "bps": ("", 8e6, "bits_per_second"),
    "reqps": ("", "25%", "per_second"),
    "ops": ("", "25%", "per_second"),
}
"""By Grafana's unit: the name's suffix, the least deviation, and our unit."""
_RESOURCE = re.compile(
    r"\b(cpu|mem(ory)?|heap|gc|disks?|network|threads?|goroutines|connections|throttl\w*|restarts?)\b"
)
_RESOURCE_METRIC = re.compile(
    r"(?<![\w\"])(node|container|process|go|jvm|windows)_\w+\s*[\[{)/*+-]"
)
_OUTCOME = re.compile(r"\b(err(or)?s?|fail\w*|5xx|success\w*|availability)\b")
_LATENCY = re.compile(r"\b(latency|duration|response times?)\b")


def candidates(dashboard: Dashboard) -> Iterator[Candidate | Skipped]:
    for target in dashboard.targets:
        caption = f"{target.title} ({target.legend})" if target.legend else target.title
        if target.obstacle:
            yield Skipped(caption, target.obstacle)
            continue
        try:
            expr = widening.widen(*variables.resolve(target.expr, dashboard.variables))
        except variables.UnusableError as error:
            yield Skipped(caption, str(error))
        else:
            yield _candidate(target, caption, expr)


def _candidate(target: Target, caption: str, expr: str) -> Candidate:
    words = re.sub(r"\$\w+|\$\{.*?\}", "", f"{target.title} {target.legend.partition(' - ')[0]}")
    name = as_name(words) or "panel"
    # Dashboards often say bytes where they mean bytes a second.
    is_speed = target.unit.endswith("bytes") and "rate(" in expr
    shown_in = "Bps" if is_speed else target.unit
    suffix, least, unit = _BY_UNIT.get(shown_in, ("", "25%", ""))
    return Candidate(
        name=name.removesuffix(suffix) + suffix,
        caption=caption,
        about=f"From the panel {caption}.",
        expr=expr,
        direction=_direction(name.replace("_", " "), expr),
        min_deviation=least,
        critical_deviation=_critical_deviation(name.replace("_", " "), expr, unit),
        unit=unit,
    )


def _critical_deviation(words: str, expr: str, unit: str) -> float | str | None:
    """As in the presets. None leaves it to the score, where the panel does not say what it is."""
    if _RESOURCE.search(words) or _RESOURCE_METRIC.search(f"({expr})"):
        return "never"
    if _OUTCOME.search(words):
        return {"ratio": 0.02, "percent": 2}.get(unit)
    return "150%" if _LATENCY.search(words) else None


def _direction(words: str, expr: str) -> Direction:
    """Both, unless the title leaves no doubt: a wrong guess would hide every fault."""
    if _LESS_MAY_BE_WORSE.search(words) or _NEGATED.search(expr):
        return "both"
    return "up" if _MORE_IS_WORSE.search(words) else "both"
