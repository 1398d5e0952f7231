"""One series: its chart, its detectors, and what another tolerance would have made of it."""

from typing import Any, ClassVar

from textual.binding import BindingType

from exporter.api import SeriesDetail, Trace
from tui.chart.plot import Chart, legend
from tui.chart.viewport import DAY
from tui.client import Failure, Missing, Question
from tui.drawing import marks, names, promql
from tui.drawing.spans import Line, clip, field, join, length, notice, pad, spread
from tui.history import Period, Pick, history_of, is_complete, peak_of, trace_of
from tui.link import Link, Receipt
from tui.screens import detail_text
from tui.screens.charted import CURSOR, ZOOM, Charted
from tui.screens.chrome import key
from tui.screens.feed import ON_A_SERIES
from tui.screens.sheet import Sheet

TOLERANCES = (
    *(tenths / 10 for tenths in range(1, 11)),
    *(1.25, 1.5, 1.75, 2.0, 2.5, 3.0, 4.0, 5.0, 7.5, 10.0, 15.0, 20.0, 30.0, 50.0, 100.0),
)
EARLIER = {None: "", DAY: "a day earlier", 7 * DAY: "a week earlier"}
NOT_FLAGGED = "This episode is not flagged when replayed with today's history and settings"
GONE = "The sidecar no longer tracks this series"


class Detail(Charted):
    BINDINGS: ClassVar[list[BindingType]] = [
        key("escape", "app.back", "esc", "Back to the list", "back"),
        *ZOOM,
        key("y", "earlier", "y", "Lay yesterday under the line, then last week", "yesterday"),
        key("s", "peers", "s", "Draw the series among its peers, or alone", "peers"),
        key("plus,equals_sign", "tolerate(1)", "+ -", "What if tolerance differed", "what if"),
        key("minus,underscore", "tolerate(-1)", "", ""),
        key("0", "configured", "0", "Back to the configured tolerance", "reset"),
        *ON_A_SERIES,
        *CURSOR,
        key("down,j,tab", "detector(1)", "↑↓", "Chart another detector (also j and k)", "detector"),
        key("up,k,shift+tab", "detector(-1)", "", ""),
        key("c", "copy", "c", "Copy the PromQL, or during a what-if the TOML", "copy"),
        key("v", "full_text", "v", "Labels, reasons, PromQL and TOML in full", "full text"),
        key("p,space", "pause", "p", "Pause or resume", "pause"),
    ]

    def __init__(self, link: Link, tab: str, origin: Pick) -> None:
        super().__init__(link, tab)
        self.origin = origin
        self.series: SeriesDetail | None = None
        self.detector = origin.detector
        self.tolerance: float | None = None
        self.earlier: int | None = None
        self.peers: bool | None = None
        """None draws them only for a detector that judges the series against them."""
        self.gone = False
        self._chart = Chart()
        self._sought = origin.period if origin.looks_back else None
        """The period to put the cursor on, until its samples have come."""

    @property
    def trace(self) -> Trace | None:
        return trace_of(self.series, self.detector) if self.series else None

    @property
    def lead(self) -> tuple[SeriesDetail, Trace] | None:
        return (self.series, self.trace) if self.series and self.trace else None

    @property
    def pick(self) -> Pick:
        """With the period under the cursor, or else that of the open episode."""
        period = self.origin.period
        if self.series and self.trace:
            since, cursor = self.trace.verdict.since, self.viewport.cursor
            if cursor is None:
                period = self._sought or (None if since is None else Period(since, None))
            elif not (period and period.start <= cursor <= (period.end or cursor)):
                period = detail_text.flagged_period(self.trace, self.viewport.index(self.trace))
        return self.origin._replace(detector=self.detector, period=period)

    def questions(self) -> list[Question[Any]]:
        peers = None if self.peers is None else str(self.peers).lower()
        options = {"tolerance": self.tolerance, "earlier": self.earlier, "peers": peers}
        return [history_of(self.origin.series, **self.range_options(), **options)]

    def accept(self, question: Question[Any], answer: SeriesDetail | Failure) -> None:
        self.answered = question
        if isinstance(answer, Missing):
            if self._sought and self.viewport.span is None:
                # The sidecar has forgotten the series, but Prometheus has not.
                query = self.link.query(self.origin.query)
                self.look_back(self._sought, query.step if query else 60)
            else:
                self.gone, self.failure = True, None
        elif isinstance(answer, Failure):
            self.failure = answer
        else:
            self.show(answer, self.link.stamp(answer.now))
            self.follow_fetch(answer.fetch)

    def show(self, series: SeriesDetail, receipt: Receipt) -> None:
        self.series, self.receipt, self.failure, self.gone = series, receipt, None, False
        if not (sought := self._sought):
            return
        if self.viewport.span is None and sought.start < (series.kept_since or series.now):
            self.look_back(sought, series.step)
        elif self.viewport.span is None or (is_complete(series) and not self.is_waiting):
            self.viewport.cursor = peak_of(sought, trace_of(series, self.detector))
            self._sought = None

    @property
    def old(self) -> bool:
        return self.gone or self.offline

    def warnings(self) -> list[str]:
        if self.gone and self.series:
            return [f"{GONE}. This is OLD DATA from {self.as_of()}."]
        failure = marks.fetch_failure(self.series.fetch if self.series else None)
        return [*failure, *([NOT_FLAGGED] if self._replay_disagrees() else []), *super().warnings()]

    def _replay_disagrees(self) -> bool:
        """Whether the cursor is on the episode that was opened, and no sample of it is flagged."""
        origin, cursor, trace = self.origin, self.viewport.cursor, self.trace
        if not (origin.detector and origin.looks_back and origin.period and trace and cursor):
            return False
        as_it_ran = self.tolerance is None and self.detector == origin.detector
        on_peak = cursor >= origin.period.start and cursor == peak_of(origin.period, trace)
        replayed = self.series is not None and cursor < (self.series.kept_since or self.series.now)
        unflagged = on_peak and (trace.score[self.viewport.index(trace)] or 0) <= 1
        return as_it_ran and replayed and unflagged

    def body(self, width: int, height: int) -> list[Line]:
        series, trace, zone = self.series, self.trace, self.link.zone
        marked = "*" if self.origin.series in self.link.marked else " "
        labels = (series or self.origin).labels
        title = [(marked, "warn bold"), *names.title(self.origin.query, labels, width - 1)]
        if series is None or trace is None:
            advice = "It stopped reporting, or its query changed, and its history was freed."
            blank = (
                notice(GONE, advice, width, height) if self.gone else self.waiting(width, height)
            )
            return [clip(title, width), *blank[1:]]
        tense = " " if self.viewport.end is None else " Now "
        story = marks.story(trace.verdict, series.now, zone, series.alert)
        above = [clip(title, width), clip([(tense, "muted"), *story], width)]
        above.append(self._legend(series, trace, width))
        roomy = height >= 32
        below = [
            self._readout(series, trace, width),
            *detail_text.limit(series, width),
            *pad([], roomy),
            *detail_text.detectors(series, trace, width, most=max(height // 7, 1)),
            *pad([], roomy),
            *detail_text.what_if(series, trace, width),
            *field(" Query   ", promql.one_line(series.expr), width - 1, most=2 if roomy else 1),
            *field(" PromQL  ", trace.promql, width - 1, most=2 if roomy else 1),
        ]
        if not roomy and series.tolerance != series.configured_tolerance:
            del below[-2:]  # The what-if takes the place of the PromQL, and the chart stands still.
        room = max(height - len(above) - len(below), 3)
        chart = self._chart.draw(series, trace, self.viewport, zone, width - 1, room)
        return [*above, *chart, *below]

    def _legend(self, series: SeriesDetail, trace: Trace, width: int) -> Line:
        left = self.range_text(series, trace)
        entries = legend(series, trace, EARLIER[self.earlier])
        while entries and length(left) + length(join(entries)) + 2 > width:
            entries.pop()
        return spread(left, [*join(entries), (" ", "")], width)

    def _readout(self, series: SeriesDetail, trace: Trace, width: int) -> Line:
        if not trace.timestamp:
            return []
        view = self.viewport
        newest = view.cursor is None and view.end is None
        name = (" Newest  " if newest else " Cursor  ", "muted")
        sample = detail_text.readout(series, trace, view.index(trace), self.link.zone, width - 9)
        return clip([name, *sample], width)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if action == "detector":
            return bool(self.series and len(self.series.traces) > 1)
        if action == "configured":
            return self.tolerance is not None
        if action in ("tolerate", "copy", "full_text", "peers"):
            return self.series is not None
        return super().check_action(action, parameters)

    def action_earlier(self) -> None:
        choices = list(EARLIER)
        self.earlier = choices[(choices.index(self.earlier) + 1) % len(choices)]
        self.changed_view()

    def action_peers(self) -> None:
        assert self.trace
        self.peers = self.trace.group is None if self.peers is None else not self.peers
        self.changed_view()

    def action_detector(self, by: int) -> None:
        assert self.series and self.trace
        traces = self.series.traces
        self.detector = traces[(traces.index(self.trace) + by) % len(traces)].verdict.detector
        self.redraw()

    def action_tolerate(self, sign: int) -> None:
        assert self.series
        configured = self.series.configured_tolerance
        now = self.tolerance or configured
        further = [each for each in (*TOLERANCES, configured) if (each - now) * sign > 0]
        nearest = min(further, key=lambda each: abs(each - now), default=now)
        self.tolerance = None if nearest == configured else nearest
        self.changed_view()

    def action_configured(self) -> None:
        self.tolerance = None
        self.changed_view()

    def action_copy(self) -> None:
        assert self.series and self.trace
        on_trial = self.series.tolerance != self.series.configured_tolerance
        text = detail_text.toml_line(self.series) if on_trial else self.trace.promql
        self.app.copy_to_clipboard(text)
        self.flash(f"Sent the {'TOML' if on_trial else 'PromQL'} to the terminal's clipboard")

    def action_full_text(self) -> None:
        assert self.series and self.trace
        self.app.push_screen(Sheet(self.link, self.tab, detail_text.full(self.series, self.trace)))
