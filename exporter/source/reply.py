"""Decodes the JSON of a query_range reply."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import msgspec
import numpy as np

from detectors.verdicts import Floats, Indices
from exporter.source import samples
from exporter.source.errors import SourceError

HISTOGRAM_ADVICE = "native histograms cannot be scored; apply histogram_quantile() or the like"
_NULL = msgspec.Raw(b"null")
_ABOUT_THE_EXPRESSION = re.compile(
    r"(remote query warning \(.*?\): )*"  # Thanos' wrapping of another querier's warning
    r"(PromQL |\d+ more (warning|info) annotations omitted)"
)


@dataclass(frozen=True)
class Batch:
    """The samples of many series. Series i has those from `offsets[i]` to `offsets[i + 1]`."""

    keys: list[bytes]
    """Each series' labels, as a JSON object."""
    offsets: Indices
    timestamps: Floats
    values: Floats
    histograms: int = 0
    """How many series held native histograms."""
    partial: str = ""
    """Why data may be missing, in the server's words."""
    sides: Mapping[str, "Batch | SourceError"] = field(default_factory=dict)
    """For each of the query's `side_exprs`, its samples at the same steps, or why it has none."""

    def labels(self, series: int) -> dict[str, str]:
        return msgspec.json.decode(self.keys[series].decode(errors="replace"), type=dict[str, str])

    @property
    def newest_time(self) -> float:
        return float(np.fmax.reduce(self.timestamps, initial=0.0))

    @property
    def last_times(self) -> Floats:
        """Of each series, or 0 for one that has no samples."""
        stops = self.offsets[1:]
        times, filled = np.zeros(len(stops)), stops > self.offsets[:-1]
        times[filled] = self.timestamps[stops[filled] - 1]
        return times

    def between(self, start: float, end: float) -> "Batch":
        """Only the samples of this span, and only the series that have some."""
        inside = (self.timestamps >= start) & (self.timestamps <= end)
        offsets = np.concatenate([[0], inside.cumsum()])[self.offsets]
        present = np.flatnonzero(np.diff(offsets))
        return replace(
            self,
            keys=[self.keys[i] for i in present.tolist()],
            offsets=np.append(offsets[present], offsets[-1]),
            timestamps=self.timestamps[inside],
            values=self.values[inside],
        )


class _Series(msgspec.Struct, gc=False):
    metric: msgspec.Raw = msgspec.Raw(b"{}")
    values: msgspec.Raw = _NULL
    histograms: msgspec.Raw = _NULL


class _Data(msgspec.Struct, rename="camel"):
    result_type: str = "matrix"
    result: list[_Series] | None = None


class _Reply(msgspec.Struct, rename="camel"):
    status: str
    data: _Data | None = None
    error: str = ""
    warnings: list[str] | None = None
    is_partial: bool = False


_REPLY = msgspec.json.Decoder(_Reply)


def decode(body: bytes | bytearray) -> Batch:
    """Raises SourceError unless the body is a successful range reply."""
    try:
        reply = _REPLY.decode(body)
    except (msgspec.DecodeError, ValueError, RecursionError) as error:
        raise SourceError("reply", f"not a query_range reply ({error})") from None
    if reply.status != "success":
        raise SourceError("query", reply.error or f"the reply's status is {reply.status!r}")
    if reply.data is None or reply.data.result_type != "matrix":
        raise SourceError("reply", "not a query_range reply (it holds no matrix)")
    result = reply.data.result or []
    empty = len(_NULL)  # Go may also spell an empty list `null` or `[]`.
    floats = [series for series in result if len(series.values) > empty]
    histograms = sum(len(series.histograms) > empty for series in result)
    if histograms and not floats:
        raise SourceError("query", HISTOGRAM_ADVICE)
    parsed = samples.parse([series.values for series in floats])
    return Batch([bytes(s.metric) for s in floats], *parsed, histograms, _why_partial(reply))


def _why_partial(reply: _Reply) -> str:
    # PromQL's own notices are about the expression. Other warnings come from a store that failed.
    losses = [
        warning for warning in reply.warnings or [] if not _ABOUT_THE_EXPRESSION.match(warning)
    ]
    return "; ".join(losses) or ("isPartial is set" if reply.is_partial else "")
