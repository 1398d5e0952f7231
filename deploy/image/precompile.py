"""Fills numba's cache while the image is built, so that a container compiles nothing.

Machine code is cached by argument types, so the loops are reached the way a container reaches
them: a real sidecar scores the demo's source with every detector.
"""

import sys
import time
from collections.abc import Iterator
from typing import Any, Literal, get_args, get_origin, get_type_hints

import numpy as np
import requests

import detectors
from detectors.durations import DAY, HOUR
from detectors.parameters import GROUP_METHODS, METHODS
from exporter.config.loading import Loader
from exporter.demo import signals
from exporter.demo.source import Source
from exporter.sidecar import Sidecar

PATIENCE = HOUR
"""A build for another architecture runs under emulation."""


def variants() -> Iterator[tuple[str, dict[str, Any]]]:
    """Each method as it comes, and with each setting that may choose other code."""
    for method, schema in METHODS.items():
        yield method, {}
        defaults, kinds = schema(), get_type_hints(schema)
        for key in schema.__struct_fields__:
            default = getattr(defaults, key)
            if get_origin(kinds[key]) is Literal:
                yield from ((method, {key: v}) for v in get_args(kinds[key]) if v != default)
            elif kinds[key] is bool:
                yield method, {key: not default}
            elif kinds[key] is int and default == 0:
                yield method, {key: 5}


def score_live() -> None:
    tuned = {f"v{n}": {"type": method, **given} for n, (method, given) in enumerate(variants())}
    tuned |= {f"{method}_group": {"type": method} for method in GROUP_METHODS}
    with Source() as source:
        tables = source.tables()
        tables["server"] = {"listen": "127.0.0.1:0"}
        tables["detectors"] = tuned
        tables["defaults"] = {"step": "10m", "history": "22d", "detectors": list(tuned)}
        keys = {"direction": "up", "min_deviation": "5%", "limit": 1e6}
        tables["queries"] = [tables["queries"][0] | keys]
        with Sidecar(Loader().build(tables)) as sidecar, requests.Session() as session:
            session.trust_env = False  # A build's proxy cannot reach our loopback.

            def get(path: str) -> requests.Response:
                reply = session.get(sidecar.url + path, timeout=PATIENCE)
                reply.raise_for_status()
                return reply

            deadline = time.monotonic() + PATIENCE
            while "\nanomaly_score{" not in get("/metrics").text:
                get("/-/healthy")
                if error := get("/api/v1/health").json()["queries"][0]["error"]:
                    sys.exit(error)
                if time.monotonic() > deadline:
                    sys.exit("the warm-up did not end")
                time.sleep(0.5)
            if error := get("/api/v1/health").json()["queries"][0]["error"]:
                sys.exit(error)
            for row in get("/api/v1/series").json()["rows"]:
                get(f"/api/v1/series/{row['id']}?tolerance=2")


def score_offline() -> None:
    """What `backtest --offline` runs."""
    times = np.arange(0, 22 * DAY, HOUR / 2)
    values = signals.SIGNALS[0].usual(times, 0)
    values[-100] *= 5
    for method, given in variants():
        detectors.offline(method, times, values, **given)


def accept_changes() -> None:
    """What an `accept` event runs."""
    detectors.create("auto").accept()
    peers = detectors.create_group("peers")
    peers.reserve(1, 1)
    peers.accept(0, 0)


if __name__ == "__main__":
    score_live()
    score_offline()
    accept_changes()
