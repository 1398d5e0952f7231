"""A series' identity, and the labels that it is exported with."""

import hashlib
import re
from collections.abc import Mapping

import msgspec

from exporter.config.values import Subject

MAX_LABEL_BYTES = 16 << 10
"""For all the labels of one series, as JSON."""
OURS = ("query", "detector", "metric")
POD_LABELS = ("pod", "pod_name", "kubernetes_pod_name", "k8s_pod_name")
_ILLEGAL = re.compile(r"[^a-zA-Z0-9_]")


class Series(msgspec.Struct, gc=False, eq=False):
    id: str
    """Names the series in the API."""
    labels: dict[str, str]
    """As exported, less `query` and `detector`."""
    digest: int
    """A hash of the source's labels, the same in every process."""
    subject: str = ""
    """What it is about. Without the query's `subject`, a label of that name is the source's own."""

    @property
    def phase(self) -> float:
        """Its place in the refit schedule. Shards go by the digest's other end."""
        return (self.digest >> 40) / 2**24

    @property
    def labels_without_subject(self) -> dict[str, str]:
        """Less the one that the query's `subject` adds."""
        return {k: v for k, v in self.labels.items() if k != "subject" or not self.subject}


def identify(query: str, source: Mapping[str, str], subject: Subject | None = None) -> Series:
    """To Prometheus an empty label is no label, and their order means nothing."""
    pairs = sorted((name, value) for name, value in source.items() if value)
    digest = int.from_bytes(_hash(msgspec.json.encode(pairs)))
    series = Series(series_id(query, digest), _export(pairs), digest)
    if subject:
        series.subject = subject.fill({"query": query} | series.labels | dict(pairs))
        own = {"subject": series.subject} if series.subject else {}
        series.labels = dict(sorted((make_way(series.labels, "subject") | own).items()))
    return series


def make_way(labels: dict[str, str], ours: str) -> dict[str, str]:
    """Rename the label that has a name we need, and any that its new name could clash with."""
    return {
        f"exported_{name}" if re.fullmatch(f"(exported_)*{ours}", name) else name: value
        for name, value in labels.items()
    }


def series_id(query: str, digest: int) -> str:
    return _hash(digest.to_bytes(8) + query.encode()).hex()


def _hash(content: bytes) -> bytes:
    return hashlib.blake2b(content, digest_size=8).digest()


def _export(pairs: list[tuple[str, str]]) -> dict[str, str]:
    labels = {name: value for name, value in pairs if _stays(name)}
    for name, value in pairs:
        if name == "__name__":
            labels["metric"] = value
        elif not _stays(name):
            name = _ILLEGAL.sub("_", name)
            while name in labels or not _stays(name):
                name = f"exported_{name}"
            labels[name] = value
    return dict(sorted(labels.items()))


def exported_name(name: str) -> str:
    """What a source's label is called once exported. An exported name stays as it is."""
    return name if name == "metric" else next(iter(_export([(name, "")])))


def hash_of(*words: str) -> int:
    """The same in every process."""
    return int.from_bytes(_hash(msgspec.json.encode(words)))


def _stays(name: str) -> bool:
    return name.isascii() and name.isidentifier() and name not in OURS and name[:2] != "__"


def selector(labels: Mapping[str, str]) -> str:
    """Labels as both the exposition format and PromQL spell them."""
    return "{" + ",".join(f'{name}="{_escape(value)}"' for name, value in labels.items()) + "}"


def _escape(value: str) -> str:
    return value.replace("\\", r"\\").replace("\n", r"\n").replace('"', r"\"")
