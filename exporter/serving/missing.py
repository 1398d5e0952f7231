"""anomaly_missing, which names each series that should be there and is not."""

from exporter.live.snapshot import Snapshot
from exporter.scoring.labels import selector

HEADER = (
    b"# HELP anomaly_missing 1 while a series that should be there is not.\n"
    b"# TYPE anomaly_missing gauge\n"
)


def lines(snapshot: Snapshot, slots: list[int]) -> bytes:
    query = {"query": snapshot.query.name}
    labels = (series.labels | query for slot in slots if (series := snapshot.series[slot]))
    return "".join(f"anomaly_missing{selector(each)} 1\n" for each in labels).encode()
