"""What a page is about: a subject, or for what has none, one series or one query."""

from dataclasses import dataclass
from typing import Literal, get_args
from urllib.parse import urlencode

from exporter.config.schema import Query
from exporter.event_text import match_series, match_subject
from exporter.live.snapshot import Snapshot
from exporter.scoring.labels import Series
from exporter.serving.views.labels import distinguishing_labels

Kind = Literal["series", "subject", "query"]
KINDS: tuple[Kind, ...] = get_args(Kind)
"""Each is a parameter of the page's address. The narrowest comes first."""


@dataclass(frozen=True)
class Focus:
    kind: Kind
    text: str

    @classmethod
    def of(cls, series: Series) -> "Focus":
        """The focus under which a series' incidents are listed."""
        return cls("subject", series.subject) if series.subject else cls("series", series.id)

    def holds(self, query: Query, series: Series) -> bool:
        if self.kind == "query":
            return query.name == self.text
        return (series.subject if self.kind == "subject" else series.id) == self.text

    def link(self, at: float) -> str:
        return f"incident?{urlencode({self.kind: self.text, 'at': f'{at:.0f}'})}"

    def title(self, snapshot: Snapshot, series: Series) -> str:
        """The page's title, given one of its series."""
        if self.kind != "series":
            return self.text
        parts = series.subject, snapshot.query.name, series_name(snapshot, series)
        return " ".join(filter(None, parts))

    def match(self, snapshot: Snapshot, series: Series) -> str:
        """An event's `match` for it, given one of its series."""
        if self.kind == "subject":
            return match_subject(self.text)
        return match_series(snapshot.query.name, series.labels if self.kind == "series" else {})


def series_name(snapshot: Snapshot, series: Series) -> str:
    """The labels that tell it from the other series of its query and subject."""
    said = {series.subject, *map(series.labels.get, snapshot.query.subject.labels)}
    labels = distinguishing_labels(snapshot, series).items()
    return ", ".join(f"{name}={value}" for name, value in labels if value not in said)
