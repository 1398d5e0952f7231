"""The parameters that each path of the JSON API takes, with their defaults and limits."""

from typing import Annotated, Any

import msgspec
from msgspec import Meta, Struct

from exporter import api

_Count = Annotated[int, Meta(ge=0, le=10**9)]
_Limit = Annotated[int, Meta(ge=1, le=api.MAX_PAGE)]
_Time = Annotated[float, Meta(ge=0, le=1e11)]
_Span = Annotated[float, Meta(ge=0.001, le=api.LONGEST_SPAN)]


class _Parameters(Struct, forbid_unknown_fields=True):
    pass


class Page(_Parameters):
    offset: _Count = 0
    limit: _Limit = 50
    id: frozenset[str] = frozenset()


class SeriesPage(Page):
    filter: str = ""
    sort: api.Order = "score"
    anomalous: bool = False
    gone: bool = True
    follow: str = ""
    row: _Count = 0


class Ranking(_Parameters):
    limit: _Count = 50


class SeriesRanking(Ranking):
    filter: str = ""
    sort: api.Order = "score"
    anomalous: bool = False
    gone: bool = True


class SeriesDetail(_Parameters):
    tolerance: Annotated[float, Meta(ge=1e-6, le=1e6)] | None = None
    span: _Span | None = None
    end: _Time | None = None
    points: Annotated[int, Meta(ge=10, le=5000)] | None = None
    earlier: Annotated[float, Meta(gt=0, le=7 * 86400)] | None = None
    peers: bool | None = None

    def __post_init__(self) -> None:
        if self.end is not None and self.span is None:
            raise ValueError("end needs span")


class Incident(_Parameters):
    span: _Span = 3600
    end: _Time | None = None
    cells: Annotated[int, Meta(ge=1, le=200)] = 60


class Signals(_Parameters):
    subject: Annotated[frozenset[str], Meta(max_length=api.MAX_SUBJECTS)] = frozenset()


class Moved(_Parameters):
    start: _Time
    end: _Time | None = None
    step: Annotated[float, Meta(ge=0.001, le=1e9)] = 60
    limit: _Limit = 50

    def __post_init__(self) -> None:
        if self.end is not None and self.end < self.start:
            raise ValueError("end is before start")


def read(pairs: list[tuple[str, str]], schema: type[Struct]) -> dict[str, Any]:
    """A view's arguments, from a URL's. Raises ValueError. `query` is for the router alone."""
    given: dict[str, object] = {name: value for name, value in pairs if name != "query"}
    for repeated in given.keys() & {"id", "subject"}:
        given[repeated] = [value for name, value in pairs if name == repeated]
    return msgspec.structs.asdict(msgspec.convert(given, schema, strict=False))
