"""However a range is split, each step is fetched once."""

from contextlib import closing, suppress
from types import SimpleNamespace

from hypothesis import given
from hypothesis import strategies as st

from detectors.durations import Duration
from exporter.config.schema import Prometheus, Query
from exporter.source.backlog import Backlog
from exporter.source.client import Client
from exporter.source.dialect import Dialect
from exporter.source.errors import SourceError
from exporter.source.ranges import MAX_SAMPLES, tick_at, time_of
from exporter.source.walk import walk

STEPS = st.integers(1, 86_400_000).map(lambda ms: Duration(ms / 1000))
FIRSTS, LENGTHS = st.integers(0, 20_000), st.integers(0, 30_000)
QUERY = Query(name="up", expr="up")


class Counting:
    """A client whose batches say which ticks they hold. `fault` may name a kind of failure."""

    def __init__(self, series=1, fault=lambda ticks: None):
        self._keys, self._fault = range(series), fault
        self.dialect = Dialect()

    def query_range(self, expr, start, end, step, allow_partial, options):
        ticks = range(tick_at(start, step), tick_at(end, step) + 1)
        assert start == time_of(ticks[0], step)
        assert end == time_of(ticks[-1], step) or len(ticks) == 1
        assert len(ticks) <= 11_000
        assert len(ticks) * len(self._keys) <= MAX_SAMPLES
        if kind := self._fault(ticks):
            raise SourceError(kind, "refused")
        return SimpleNamespace(keys=self._keys, ticks=ticks)


def drain(client, due):
    backlog, fetched = Backlog(), []
    while backlog.cursor < due:
        with suppress(SourceError):
            if batch := backlog.take(client, QUERY, due, due):
                fetched += batch.ticks
    return fetched


@given(st.integers(0, 2**42), STEPS)
def test_a_tick_is_the_last_multiple_of_the_step(milliseconds, step):
    time = milliseconds / 1000
    tick = tick_at(time, step)
    assert time_of(tick, step) <= time < time_of(tick + 1, step)


@given(FIRSTS, LENGTHS, STEPS, st.integers(0, 50_000), st.integers(50, 20_000))
def test_pieces_are_aligned_bounded_and_cover_the_range_once(first, length, step, series, most):
    client = Counting(series, lambda ticks: len(ticks) > most and "too_large")
    found = list(walk(client, Query(name="up", expr="up", step=step), first, first + length))
    assert [t for batch, _ in found for t in batch.ticks] == list(range(first, first + length + 1))
    assert all(end == time_of(batch.ticks[-1], step) for batch, end in found)


@given(LENGTHS, st.lists(st.tuples(st.integers(1, 40), st.sampled_from(["timeout", "server"]))))
def test_no_run_of_outages_loses_a_step(due, outages):
    # Between outages there is time for a probe and a piece.
    script = iter([kind for length, fault in outages for kind in [*[fault] * length, None, None]])
    assert drain(Counting(fault=lambda ticks: next(script, None)), due) == list(range(due + 1))


@given(FIRSTS, st.integers(1, 20_000), st.integers(1, 20_000), st.sampled_from(["query", "server"]))
def test_a_stretch_that_never_loads_costs_nothing_before_it_and_half_at_most_after(
    before, bad, after, kind
):
    end, due = before + bad, before + bad + after - 1
    client = Counting(fault=lambda ticks: ticks[0] < end and ticks[-1] >= before and kind)
    fetched = drain(client, due)
    resumed = fetched[before]
    assert fetched == [*range(before), *range(resumed, due + 1)]
    assert resumed - end <= min(bad, after / 2)


def test_side_expressions_come_with_each_piece_and_one_that_fails_costs_only_itself(
    source, monkeypatch
):
    monkeypatch.setattr(Query, "side_exprs", ("limit", "mistake"))
    for expr in ("up", "limit"):
        source.add(expr, {}, lambda t: 1)
    source.fault = lambda h: h.asked.form["query"] == "mistake" and h.refuse(400, "parse error")
    with closing(Client(Prometheus(url=source.url))) as client:
        pieces = [batch for batch, _ in walk(client, QUERY, 1, 12_000)]
    assert len(pieces) == 2
    for batch in pieces:
        assert batch.sides["limit"].timestamps.tolist() == batch.timestamps.tolist()
        assert "parse error" in str(batch.sides["mistake"])
