"""What feeding a batch to a tracker led to."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from detectors.verdicts import Row, Rows
from exporter.scoring.admission import Run, Runs, packed
from exporter.scoring.episodes import Episode
from exporter.scoring.forecast.stream import Forecast, Forecasts
from exporter.scoring.labels import Series
from exporter.scoring.roster import Roster


@dataclass
class Outcome:
    runs: Runs = field(default_factory=lambda: Run.zeros(0))
    """Which slot each stretch of the rows belongs to."""
    rows: dict[str, Rows] = field(default_factory=dict)
    """By detector, after policy."""
    forecasts: Forecasts | None = None
    """For each row, if the query has a limit."""
    began: list[Episode] = field(default_factory=list)
    ended: list[Episode] = field(default_factory=list)
    went_missing: list[Episode] = field(default_factory=list)
    no_longer_missing: list[Episode] = field(default_factory=list)
    skipped: int = 0
    failures: list[tuple[str, Series, Exception]] = field(default_factory=list)

    def set_rows(self, parts: list[tuple[Runs, dict[str, Rows], Forecasts | None]]) -> None:
        """Join the rows of a batch's parts, so that each series' rows lie together."""
        self.runs, self.rows, self.forecasts = parts[0]
        if len(parts) == 1:
            return
        all_runs, rows, forecasts = zip(*parts, strict=True)
        runs = Run.view(np.concatenate(all_runs))
        order = np.repeat(runs["slot"], runs["stop"] - runs["start"]).argsort(kind="stable")
        self.runs = packed(runs[runs["slot"].argsort(kind="stable")])
        for name in self.rows:
            self.rows[name] = Row.view(np.concatenate([each[name] for each in rows]))[order]
        if self.forecasts is not None:
            self.forecasts = Forecast.view(np.concatenate(forecasts))[order]

    def stretches(self, roster: Roster, since: float) -> Iterator[tuple[Series, str, Rows]]:
        """Each series' verdicts from each detector, from a time on."""
        for slot, start, stop, _ in self.runs.tolist():
            for detector, rows in self.rows.items():
                part = rows[start:stop]
                part = part[part["timestamp"] >= since]
                if len(part) and (series := roster.series[slot]):
                    yield series, detector, part

    def forecasts_by_series(
        self, roster: Roster, since: float
    ) -> Iterator[tuple[Series, Forecasts]]:
        """Each series' forecasts, from a time on."""
        if self.forecasts is None:
            return
        for slot, start, stop, _ in self.runs.tolist():
            part = self.forecasts[start:stop]
            part = part[part["timestamp"] >= since]
            if len(part) and (series := roster.series[slot]):
                yield series, part
