"""Which series a query tracks. Each has a slot: its row in every array of state."""

import re
from collections import Counter
from collections.abc import Collection
from itertools import repeat
from typing import Literal

import msgspec
import numpy as np

from detectors.verdicts import Indices
from exporter.config.schema import FAMILIES
from exporter.config.values import Shard, Subject
from exporter.scoring.labels import MAX_LABEL_BYTES, Series, hash_of, identify, selector

Refusal = Literal["max_series", "label_length", "bad_labels", "own_output", "histogram"]
"""The values of `reason` in anomaly_exporter_series_dropped_total."""

NO_SLOT, _UNKNOWN = -1, -2
MAX_REMEMBERED = 200_000
_LABELS = msgspec.json.Decoder(dict[str, str])
_OTHER_FAMILIES = (
    "episode_info",
    "missing",
    "muted",
    "onset_timestamp_seconds",
    "time_to_limit_seconds",
    "running_out",
    r"(exporter|signal)_\S*",
)
OWN_METRIC = re.compile(rf"\banomaly_({'|'.join((*FAMILIES, *_OTHER_FAMILIES))})\b")
"""The name of any metric that an exporter serves."""


class Roster:
    def __init__(
        self,
        query: str,
        shard: Shard,
        shard_labels: tuple[str, ...] | None = None,
        subject: Subject | None = None,
    ) -> None:
        """Series that share their `shard_labels` go to one shard. None deals out each alone."""
        self.series: list[Series | None] = []
        """By slot; None where a slot is free."""
        self.slot_of_id: dict[str, int] = {}
        self.dropped: Counter[Refusal] = Counter()
        self.version = 0
        """Grows whenever a series joins or leaves."""
        self._own_queries: Collection[str] = (query,)
        self._query, self._shard, self._shard_labels = query, shard, shard_labels
        self._subject = subject
        self._slot_of_key: dict[bytes, int] = {}
        self._key_of_slot: dict[int, bytes] = {}
        self._exported: set[int] = set()
        self._passed_over: dict[int, Refusal | None] = {}
        self._turned_away: set[int] = set()
        """Hashes of the keys of this shard's own series that last found no room."""
        self._free: list[int] = []

    def __len__(self) -> int:
        return len(self.slot_of_id)

    @property
    def is_sharded(self) -> bool:
        return self._shard.count > 1

    def keys(self) -> dict[int, bytes]:
        """Each series' labels as the source spells them, by slot and in order."""
        return dict(sorted(self._key_of_slot.items()))

    def source_labels(self, series: Series) -> dict[str, str] | None:
        """A series' labels under the source's names, or None if it is no longer tracked."""
        key = self._key_of_slot.get(self.slot_of_id.get(series.id, NO_SLOT))
        return _LABELS.decode(key) if key else None

    def set_own_queries(self, names: Collection[str]) -> None:
        """Say which queries this exporter has. When they change, each series is vetted again."""
        if names != self._own_queries:
            self._own_queries = names
            self._passed_over.clear()
            self._turned_away.clear()
            for slot, series in enumerate(self.series):
                if series and "exported_detector" in series.labels:
                    self._slot_of_key.pop(self._key_of_slot[slot], None)

    def look_up(self, keys: list[bytes]) -> tuple[Indices, list[int]]:
        """The slot of each key, and the indices of the keys that want one."""
        slots = np.fromiter(map(self._slot_of_key.get, keys, repeat(_UNKNOWN)), np.int64, len(keys))
        newcomers = []
        for index in np.flatnonzero(slots == _UNKNOWN).tolist():
            slots[index] = NO_SLOT
            if (seen := hash(keys[index])) not in self._passed_over:
                newcomers.append(index)
            elif refusal := self._passed_over[seen]:
                self.dropped[refusal] += 1
        return slots, newcomers

    def fill(self, keys: list[bytes], most: int) -> Indices:
        """The slot of each key or NO_SLOT, once newcomers have joined, up to `most` series."""
        slots, newcomers = self.look_up(keys)
        for index in newcomers:
            if len(self) >= most:
                self.dropped["max_series"] += 1
            elif series := self.vet(keys[index]):
                slots[index] = self.add(keys[index], series)
        return slots

    def vet(self, key: bytes) -> Series | None:
        """The series that a key stands for, unless it is not one for this process to score."""
        series = self.read(key)
        if not isinstance(series, Series):
            return self._pass_over(key, series)
        return series if self._is_in_shard(series) else self._pass_over(key, None)

    def turn_away(self, keys: list[bytes]) -> None:
        """Count the series that there is no room for, but not those of other shards.

        Only a shard reads their labels, and only once, so that an explosion of series costs little.
        """
        if self.is_sharded:
            keys = [key for key in keys if hash(key) in self._turned_away or self.vet(key)]
            self._turned_away = set(map(hash, keys))
        self.dropped["max_series"] += len(keys)

    def read(self, key: bytes) -> Series | Refusal:
        """The series that a key stands for, whichever shard it belongs to."""
        if len(key) > MAX_LABEL_BYTES:
            return "label_length"
        try:
            source = _LABELS.decode(key)
        except (msgspec.DecodeError, ValueError):
            return "bad_labels"
        return (
            "own_output" if self._is_own(source) else identify(self._query, source, self._subject)
        )

    def add(self, key: bytes, series: Series) -> int:
        """Give a vetted series a slot, or find the one that it has under another spelling."""
        slot = self.slot_of_id.get(series.id)
        if slot is None:
            # `a.b` and `a_b` are exported alike, and one repeated line can cost a whole scrape.
            while (exported := hash(selector(series.labels))) in self._exported:
                series.labels["series_id"] = series.labels.get("series_id", "") + series.id
            self._exported.add(exported)
            if not self._free:
                self._free.append(len(self.series))
                self.series.append(None)
            slot = self.slot_of_id[series.id] = self._free.pop()
            self.series[slot] = series
            self.version += 1
        else:
            self._slot_of_key.pop(self._key_of_slot[slot], None)
        self._slot_of_key[key], self._key_of_slot[slot] = slot, key
        return slot

    def remove(self, slot: int) -> None:
        if series := self.series[slot]:
            del self.slot_of_id[series.id]
            self._slot_of_key.pop(self._key_of_slot.pop(slot), None)
            self._exported.remove(hash(selector(series.labels)))
            self.series[slot] = None
            self._free.append(slot)
            self.version += 1

    def _is_in_shard(self, series: Series) -> bool:
        if self._shard_labels is None:
            return self._shard.owns(series.digest)
        values = (series.labels.get(name, "") for name in self._shard_labels)
        return self._shard.owns(hash_of(self._query, *values))

    def _is_own(self, labels: dict[str, str]) -> bool:
        if name := labels.get("__name__"):
            return bool(OWN_METRIC.fullmatch(name))
        # A function such as rate() drops the name and leaves our labels.
        return "detector" in labels and labels.get("query") in self._own_queries

    def _pass_over(self, key: bytes, refusal: Refusal | None) -> Series | None:
        if len(self._passed_over) >= MAX_REMEMBERED:
            self._passed_over.clear()
        self._passed_over[hash(key)] = refusal
        if refusal:
            self.dropped[refusal] += 1
        return None
