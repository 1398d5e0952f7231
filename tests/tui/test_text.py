"""Text, numbers and times, as the screens spell them."""

from datetime import UTC
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st
from rich.cells import cell_len

from exporter import units
from exporter.text import printable
from tests.support.rig import NOW
from tui.drawing import marks, names, promql, spans
from tui.drawing.times import duration, moment
from tui.history import Pick

AWKWARD = st.text("ab 日本é\n\x1b\u202e[]", max_size=40)


def text_of(line):
    return "".join(printable(text) for text, _ in line)


@given(st.text())
def test_printable_text_holds_nothing_that_a_terminal_acts_on(text):
    assert printable(text).isprintable()


def test_printable_spells_out_controls_and_keeps_the_rest():
    assert printable("[b]é日\n\x1b[2J\x9b\u202e") == r"[b]é日\n\x1b[2J\x9b\u202e"


@given(st.lists(AWKWARD, max_size=3), st.integers(0, 30), st.booleans())
def test_a_fitted_line_is_exactly_as_wide_as_asked(texts, width, right):
    line = spans.fit([(text, "") for text in texts], width, right=right)
    assert cell_len(text_of(line)) == width


@given(AWKWARD, st.integers(2, 30))
def test_wrapping_loses_nothing_but_spaces(text, width):
    rows = [text_of(row) for row in spans.wrap(text, width)]
    assert max(map(cell_len, rows)) <= width
    assert "".join(rows).replace(" ", "") == printable(text).replace(" ", "")


def test_shortening_keeps_the_end_that_tells_pods_apart():
    assert spans.shorten("checkout-7d9f8b6c5-x2k9q", 13) == "checko…-x2k9q"


@pytest.mark.parametrize(
    ("texts", "width", "shown"),
    [
        (("ip-10-0-7-21.eu-west-1.internal", "ip-10-0-9-21.eu-west-1.internal"), 9, "ip-10…7…"),
        (("node_network_receive_bytes", "node_network_transmit_bytes"), 12, "…receive…"),
        (("shop checkout-7d9f8-x2k9q app", "shop checkout-7d9f8-b7w4z app"), 11, "shop…x2k9q…"),
    ],
)
def test_a_name_keeps_the_word_that_its_neighbours_lack(texts, width, shown):
    assert names.abridge(texts, width)[0] == shown


@given(st.lists(st.text("ab1-. 日\n", max_size=30), min_size=1, max_size=4), st.integers(1, 20))
def test_an_abridged_name_fits(texts, width):
    assert all(cell_len(text) <= width for text in names.abridge(tuple(texts), width))


def shown_names(width, query, *series):
    rows = [Pick("", "", query, labels, "shop/payments") for labels in series]
    return [text_of(line) for line in names.names(rows, width)]


def test_a_pod_keeps_its_name_and_the_labels_that_repeat_it_go():
    labels = {"job": "payments", "service": "payments", "subject": "shop/payments"}
    query, pod = "http_replica_latency_p95_seconds", "payments-qzjd7m57t-c9vd7"
    assert shown_names(30, "http_rate", labels) == ["http_rate  service=payments"]
    assert shown_names(40, query, labels | {"pod": pod})[0].endswith(f"… {pod}")


@pytest.mark.parametrize(
    "series",
    [
        [{"from": "a", "to": "a"}, {"from": "a", "to": "b"}],
        [{"broker": "1", "partition": "1"}],
        [{"job": "nats", "subject": "orders"}],
    ],
)
def test_a_label_that_may_tell_series_apart_stays(series):
    for labels, name in zip(series, shown_names(60, "q", *series), strict=True):
        assert name.split()[1:] == [f"{key}={value}" for key, value in labels.items()]


@pytest.mark.parametrize("width", range(24, 90, 5))
def test_wrapped_promql_breaks_only_between_tokens(width):
    expr = (
        'sum by (le) ( # per "bucket"\n\trate(x_total{path=~"/a, (b) #c",job!="db"}[5m])\n) >= 1\n'
    )
    text = "\n".join(text_of(row) for row in promql.wrap(expr, width))
    assert max(map(len, text.splitlines())) <= width
    assert all(part in text for part in ('path=~"/a, (b) #c",', 'job!="db"}[5m])', ">="))
    assert "".join(text.split()) == "".join(promql.one_line(expr).split())
    assert promql.one_line(expr).startswith("sum by (le) ( rate(x_total{")


def test_a_line_is_never_cut_inside_a_number():
    line = [("expected 321..486ms, score 11.25", "")]
    cut = {text_of(spans.clip(line, width)).rstrip("… ") for width in range(10, 33)}
    assert {word for text in cut for word in text.split() if word[0].isdigit()} == {
        "321..486ms,",
        "11.25",
    }


@pytest.mark.parametrize(
    ("unit", "value", "shown"),
    [
        (units.NUMBER, 0, "0"),
        (units.NUMBER, -0.0, "0"),
        (units.NUMBER, 0.01234, "0.0123"),
        (units.NUMBER, 999.7, "1k"),
        (units.NUMBER, -12345, "-12.3k"),
        (units.NUMBER, 2.5e-9, "2.5e-9"),
        (units.NUMBER, 1e300, "1e300"),
        (units.NUMBER, None, "-"),
        (units.SECONDS, 0.25, "250ms"),
        (units.SECONDS, 0, "0s"),
        (units.SECONDS, 1500, "1500s"),
        (units.BYTES, 1.5 * 2**30, "1.5GiB"),
        (units.BYTES, 1010, "1010B"),
        (units.RATIO, 0.314, "31.4%"),
    ],
)
def test_numbers(unit, value, shown):
    assert unit.show(value) == shown


def test_a_value_and_its_band_get_the_digits_that_tell_them_apart():
    assert marks.reading(units.NUMBER, 1e9 + 900, 1e9, 1e9 + 100) == ("1.0000009G", "1..1.0000001G")
    assert marks.reading(units.NUMBER, 574.6, 315.77, 574.6 - 1e-13) == ("575", "316..575")


@pytest.mark.parametrize(
    ("name", "expr", "unit"),
    [
        ("latency_seconds", "a / b", units.SECONDS),
        ("q", 'sum by (pod) (container_memory_bytes{pod=~"a|b}"})', units.BYTES),
        ("q", "histogram_quantile(0.9, sum by (le) (rate(x_seconds_bucket[5m])))", units.SECONDS),
        ("q", "sum(rate(node_network_receive_bytes_total[1m]))", units.BYTES_PER_SECOND),
        ("q", "rate(process_cpu_seconds_total[1m])", units.NUMBER),
        ("q", "used_bytes / limit_bytes", units.NUMBER),
        ("q", "used_bytes * 8", units.NUMBER),
        ("q", "count(used_bytes)", units.NUMBER),
        ("q", "process_start_time_seconds", units.NUMBER),
    ],
)
def test_a_unit_is_named_only_where_it_is_certain(name, expr, unit):
    assert units.unit_of(name, expr) is unit


@pytest.mark.parametrize(
    ("seconds", "shown"),
    [(0, "0s"), (-5, "0s"), (0.5, "500ms"), (90, "1m30s"), (3605, "1h"), (93_600, "1d2h")],
)
def test_durations(seconds, shown):
    assert duration(seconds) == shown


def test_a_moment_names_its_day_unless_that_is_today_in_the_zone():
    assert moment(NOW - 3600, NOW, UTC) == "21:14:00"
    assert moment(NOW - 3600, NOW, ZoneInfo("Europe/Helsinki")) == "Nov 14 23:14"


@pytest.mark.parametrize(
    ("score", "shown", "bar"),
    [(0.5, "0.50", "■■··│····"), (1.0001, "1.01", "■■■■│■···"), (1e6, "1M", "■■■■│■■■■")],
)
def test_a_score_reads_as_flagged_exactly_when_it_is(score, shown, bar):
    assert (marks.score_text(score), text_of(marks.gauge(score, 4))) == (shown, bar)


def test_a_sparkline_keeps_spikes_dips_and_gaps():
    values = [5.0] * 10 + [None] * 10 + [5.0] * 20
    values[3], values[27] = 12.0, -2.0
    assert marks.sparkline(tuple(values), 8) == "▇▄  ▄▁▄▄"


def test_noise_within_a_wide_band_looks_flat():
    assert marks.sparkline((99, 101, 100, 98), 4, band=(50, 150)) == "▄▄▄▄"
