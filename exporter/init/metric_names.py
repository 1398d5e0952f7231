"""What a metric's name suggests that it measures."""

import re
from collections.abc import Collection

from exporter.init.metrics import family

UNIT = r"((milli|micro|nano)?seconds|millis|ms|us)"
COUNTER = re.compile(r".*(_total|(request|response)(s|s?_count))")
FAILURES = re.compile(r"(.+_)?(err(or)?s?|fail(ures?|ed|s)|timeouts?|exceptions?)(_.+)?_total")
UP = re.compile(r".+_up")
_NOT_A_CALLER = "(?!.*(client|outgoing|outbound))"
SERVES = re.compile(rf"{_NOT_A_CALLER}.*(request|respons|_rq|rpc|http|api|call|serv).*")
REQUESTS = re.compile(
    rf"{_NOT_A_CALLER}(.+_)?(request|response)s?(_total|(_duration|_latency|_time)?_{UNIT}_count)"
)
"""Surely traffic, even with no status to show it."""
_DURATION = re.compile(rf".+_({UNIT}|duration|latency)")
_TIMED = re.compile(r".+_(seconds|duration|latency|time)(_.+)?")
_NO_COUNT = re.compile(rf".+_(bucket|sum|created|max|info|bytes|{UNIT})(_total)?")


def durations(names: Collection[str]) -> set[str]:
    """Each as its `_count`. A bare name may be of a native histogram, or only of a gauge."""
    summed = {family(name) for name in names if name.endswith(("_sum", "_bucket"))}
    found = {*filter(_DURATION.fullmatch, map(family, names)), *filter(_TIMED.fullmatch, summed)}
    return {f"{name}_count" for name in found}


def may_count(name: str, names: Collection[str]) -> bool:
    """Whether it may count events, and is no part of a histogram."""
    is_a_part = name.endswith("_count") and f"{family(name)}_sum" in names
    return not _NO_COUNT.fullmatch(name) and not is_a_part
