"""A saved reply of Prometheus' query_range, or what promtool prints of one."""

from collections.abc import Iterator

import msgspec

from exporter.backtest.diagnostics import InputError, Notes
from exporter.backtest.inputs.files.content import MAX_SERIES, too_many
from exporter.backtest.inputs.files.samples import SeriesPart
from exporter.backtest.inputs.files.times import from_unix
from exporter.backtest.inputs.recording import name_of
from exporter.source import reply
from exporter.source.errors import SourceError


def read(content: bytes, notes: Notes) -> Iterator[SeriesPart]:
    batch = _decode(content)
    if len(batch.keys) > MAX_SERIES:
        raise too_many(MAX_SERIES, "series")
    if batch.partial:
        notes.warn(f"the reply is partial: {batch.partial}")
    if batch.histograms:
        notes.warn(f"{batch.histograms:,} series left out: {reply.HISTOGRAM_ADVICE}")
    seconds = from_unix(batch.timestamps)
    for index, key in enumerate(batch.keys):
        try:
            given = msgspec.json.decode(key, type=dict[str, str | None])
        except (ValueError, msgspec.DecodeError):
            notes.refuse(f"series {index + 1}: its labels are not all text")
            continue
        labels = {name: value for name, value in given.items() if value}
        span = slice(batch.offsets[index], batch.offsets[index + 1])
        yield SeriesPart(index + 1, name_of(labels), labels, seconds[span], batch.values[span])


def _decode(content: bytes) -> reply.Batch:
    if content.lstrip().startswith(b"["):  # promtool prints the result alone.
        content = b'{"status":"success","data":{"result":%b}}' % content
    try:
        return reply.decode(content)
    except SourceError as error:
        if error.kind == "query":
            raise InputError(f"the saved query failed: {error}") from None
        others = "the other JSON that is read is an export of VictoriaMetrics or CloudWatch"
        raise InputError(f"{error}; {others}") from None
