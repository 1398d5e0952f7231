"""The picture: for each series and detector, the value in its band, above the score."""

import warnings
from collections.abc import Sequence
from datetime import tzinfo
from typing import Any, BinaryIO

import matplotlib
import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from detectors.durations import DAY
from exporter.alerting.timing import SEVERE_SCORE, Severity
from exporter.backtest.diagnostics import Notes
from exporter.backtest.outputs.downsample import Outline, Outlines
from exporter.backtest.replay.traces import Trace, by_series
from exporter.text import counted, printable

MAX_PANELS = 12
LARGEST = 1e300
"""Beyond it, the arithmetic of an axis overflows."""
INK, BAND, EXPECTED, SCORE = "#1f2933", "#cfe3f5", "#3b82c4", "#7b8794"
ALARM, WARNING, LABEL = "#d7301f", "#f08c00", "#7c4dbe"
_ALERT_STYLES: dict[Severity, dict[str, Any]] = {
    "warning": {"color": WARNING, "marker": "o", "markersize": 6, "label": "warning alert"},
    "critical": {"color": ALARM, "marker": "v", "markersize": 8, "label": "critical alert"},
}
_STYLE: Any = {
    "text.parse_math": False,  # A series' name may hold "$".
    "text.usetex": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": False,
    "svg.fonttype": "none",
}


def draw(
    file: BinaryIO,
    kind: str,
    traces: Sequence[Trace],
    outlines: Outlines,
    zone: tzinfo,
    notes: Notes,
) -> None:
    """Draw the series with the most alerts and episodes, in a format such as "png"."""
    series = by_series(trace for trace in traces if trace in outlines)
    shown = [trace for group in series for trace in group][:MAX_PANELS]
    if len(shown) < len(traces):
        notes.warn(f"the plot has room for {len(shown)} of {len(traces):,} panels")
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(13, 0.4 + 3 * len(shown)), dpi=120, layout="constrained")
        panels = figure.subplots(2 * len(shown), height_ratios=[3, 1] * len(shown))
        for trace, above, below in zip(shown, panels[::2], panels[1::2], strict=True):
            _draw_value(above, trace, outlines[trace])
            _draw_alerts(above, trace)
            _draw_score(below, outlines[trace])
            _draw_time(above, below, trace, outlines[trace], zone)
        panels[-1].set_xlabel(str(zone))
        keys = [
            Line2D([], [], color=INK, label="value"),
            Line2D([], [], color=EXPECTED, label="expected"),
            Patch(color=BAND, label="band"),
            Patch(color=ALARM, alpha=0.2, label="episode"),
            *(Line2D([], [], linestyle="", **style) for style in _ALERT_STYLES.values()),
            *[Patch(color=LABEL, label="labelled")] * any(trace.labelled for trace in shown),
        ]
        figure.legend(handles=keys, loc="outside upper right", ncols=len(keys), frameon=False)
        figure.savefig(file, format=kind)


def _draw_value(axes: Axes, trace: Trace, outline: Outline) -> None:
    days = outline.least("timestamp") / DAY
    low, high, lower, upper, expected = np.clip(
        [
            outline.least("value"),
            outline.most("value"),
            outline.least("lower"),
            outline.most("upper"),
            outline.least("expected"),
        ],
        -LARGEST,
        LARGEST,
    )
    axes.plot(
        days.repeat(2), np.column_stack([low, high]).ravel(), color=INK, linewidth=0.6, zorder=2.5
    )
    of_values = axes.get_ylim()
    axes.fill_between(days, lower, upper, color=BAND, linewidth=0)
    axes.plot(days, expected, color=EXPECTED, linewidth=0.7)
    axes.set_ylim(*_fit(of_values, axes.get_ylim(), never_negative=not (low < 0).any()))
    name = (
        trace.series if len(trace.series) <= 100 else f"{trace.series[:48]}...{trace.series[-48:]}"
    )
    axes.set_title(name, loc="left", fontweight="bold", fontsize=10)
    axes.set_title(
        f"{printable(trace.detector)[:40]}: {_findings(trace)}", loc="right", fontsize=10
    )


def _fit(
    of_values: tuple[float, float], with_band: tuple[float, float], *, never_negative: bool
) -> tuple[float, float]:
    """Limits that fit the values, and as much of the band as does not flatten them."""
    bottom, top = of_values
    reach = (top - bottom) / 4
    lowest = max(bottom - reach, min(bottom, 0)) if never_negative else bottom - reach
    bottom, top = max(with_band[0], lowest), min(with_band[1], top + reach)
    return bottom, top + (top - bottom) / 10  # With room for the alerts' marks.


def _findings(trace: Trace) -> str:
    if not trace.scored:
        return "too short to score"
    episodes, alerts = counted(len(trace.episodes), "episode"), trace.alerts
    if not alerts:
        return episodes
    critical = sum(alert.severity == "critical" for alert in alerts)
    return f"{episodes}, {counted(len(alerts), 'alert')} ({critical:,} critical)"


def _draw_alerts(axes: Axes, trace: Trace) -> None:
    """Along the top, a mark where each alert fires and a line for as long as it does."""
    along_the_top = axes.get_xaxis_transform()
    for severity, style in _ALERT_STYLES.items():
        fired = [alert for alert in trace.alerts if alert.severity == severity]
        days = [time / DAY for alert in fired for time in (alert.start, alert.end, np.nan)]
        (line,) = axes.plot(days, [0.95] * len(days), transform=along_the_top, **style)
        line.set(markevery=3, linewidth=2.5, zorder=4, gid=f"{severity}-alerts")
        line.set(clip_on=False, in_layout=False)


def _draw_score(axes: Axes, outline: Outline) -> None:
    scores = np.minimum(outline.most("score"), 1000)
    axes.plot(outline.least("timestamp") / DAY, scores, color=SCORE, linewidth=0.7)
    axes.axhline(1, color=WARNING, linewidth=0.7, linestyle="--")
    axes.axhline(SEVERE_SCORE, color=ALARM, linewidth=0.7, linestyle="--")
    axes.set_yscale("symlog", linthresh=1)
    axes.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    axes.set_ylim(0, 1.2 * np.fmax.reduce(scores, initial=SEVERE_SCORE))
    axes.set_ylabel("score")


def _draw_time(above: Axes, below: Axes, trace: Trace, outline: Outline, zone: tzinfo) -> None:
    """The axis that the two share, fitted to the samples, and the episodes and labels along it."""
    margin = max(trace.step / 2, 1.5 * outline.width)

    def shade(axes: Axes, spans: Sequence[tuple[float, float]], **style: Any) -> None:
        bars = [((start - margin) / DAY, (end - start + 2 * margin) / DAY) for start, end in spans]
        axes.broken_barh(bars, transform=axes.get_xaxis_transform(), linewidth=0, **style)

    last = max([outline.last, *(alert.end for alert in trace.alerts)])
    episodes = [(episode.start, episode.end) for episode in trace.episodes]
    for axes in above, below:
        shade(axes, episodes, yrange=(0, 1), color=ALARM, alpha=0.2, zorder=1.5)
        axes.set_xlim((outline.first - margin) / DAY, (last + margin) / DAY)
        locator = dates.AutoDateLocator(tz=zone)  # type: ignore[no-untyped-call]
        axes.xaxis.set_major_locator(locator)
    shade(above, trace.labelled, yrange=(0, 0.03), color=LABEL, zorder=3)
    above.tick_params(labelbottom=False)
    above.xaxis.set_major_formatter(ticker.NullFormatter())
    formatter = dates.ConciseDateFormatter(locator, tz=zone)  # type: ignore[no-untyped-call]
    below.xaxis.set_major_formatter(formatter)
