"""What manifest.json says of a checkpoint.

Every later release has to open format 1. So a field may be added, with a default, but none may be
removed or change its meaning, and the fingerprints have to stay as they are. A reader ignores the
fields and arrays that it does not know.
"""

import hashlib
import math
from functools import lru_cache

import msgspec
from msgspec import Struct

from detectors.layouts import Upgrade
from detectors.verdicts import REASONS
from exporter.live.job import Job
from exporter.scoring.episodes import Episode, Reading
from exporter.scoring.groups import shard_labels
from exporter.scoring.labels import Series
from exporter.scoring.runner import DetectorRunner
from exporter.scoring.tracker import Tracker

FORMAT = 1
HASH_ROUNDS = 20_000


class Version(Struct):
    format: int


class Origin(Struct):
    """Whose samples were learned. The source and the expression may hold secrets, so are hashed."""

    source: str
    query: str
    shard: str

    @classmethod
    def of(cls, job: Job) -> "Origin":
        query = job.query
        shard = query.effective_shard(job.shard)
        share = f"{shard.index}/{shard.count}"
        if shard.count > 1 and (labels := shard_labels(job.detectors.values())) is not None:
            share += f" by ({', '.join(labels)})"
        return cls(
            source=_fingerprint(_canonical(job.source_key)),
            query=_fingerprint(_canonical([query.name, query.expr, float(query.step)])),
            shard=share,
        )


class SavedDetector(Struct):
    """A detector's saved state fits another only if all of this is equal."""

    method: str
    settings: str
    """Its parameters, and the query's `history`, as JSON."""
    state_format: str
    state_bytes: int
    """For each series. 0 for a detector that has to be replayed."""
    row_shapes: dict[str, list[int]]
    """The shape of a row in each of the runner's own arrays for this detector."""

    @classmethod
    def of(cls, runner: DetectorRunner, job: Job) -> "SavedDetector":
        parameters, blank = job.detectors[runner.name], runner.blank_state()
        return cls(
            method=parameters.method,
            settings=_canonical([parameters, job.query.history]).decode(),
            state_format=runner.model.state_format,
            state_bytes=0 if blank is None else len(blank),
            row_shapes={name: list(array.shape[1:]) for name, array in runner.arrays().items()},
        )

    def fits(self, other: "SavedDetector", upgrade: Upgrade | None) -> bool:
        """Arrays that only one of the two has are left out of the comparison."""
        is_same = (self.state_format, self.state_bytes) == (other.state_format, other.state_bytes)
        shared = self.row_shapes.keys() & other.row_shapes.keys()
        return (
            (self.method, self.settings) == (other.method, other.settings)
            and (is_same or bool(upgrade and self.needs(upgrade)))
            and all(self.row_shapes[name] == other.row_shapes[name] for name in shared)
        )

    def needs(self, upgrade: Upgrade) -> bool:
        return (self.state_format, self.state_bytes) == (
            upgrade.earlier_format,
            upgrade.earlier_bytes,
        )


class SavedEpisode(Struct):
    series: str
    labels: dict[str, str]
    digest: int
    detector: str
    start: float
    end: float
    known_at: float
    open: bool
    peak_score: float
    peak_value: float
    votes: dict[str, int]
    """How many of its samples gave each reason."""
    reported_at: float = 0.0
    subject: str = ""
    furthest: list[float | None] = []

    @classmethod
    def of(cls, episode: Episode) -> "SavedEpisode":
        return cls(
            series=episode.series.id,
            labels=episode.series.labels,
            digest=episode.series.digest,
            detector=episode.detector,
            start=episode.start,
            end=episode.end,
            known_at=episode.known_at,
            open=episode.open,
            peak_score=episode.peak_score,
            peak_value=episode.peak_value,
            votes={reason: n for reason, n in zip(REASONS, episode.votes, strict=True) if n},
            reported_at=episode.reported_at,
            subject=episode.series.subject,
            furthest=list(episode.furthest),
        )

    def restore(self) -> Episode:
        return Episode(
            series=Series(self.series, self.labels, self.digest, self.subject),
            detector=self.detector,
            start=self.start,
            end=self.end,
            known_at=self.known_at,
            open=self.open,
            peak_score=self.peak_score,
            peak_value=self.peak_value,
            votes=[self.votes.get(reason, 0) for reason in REASONS],
            reported_at=self.reported_at,
            furthest=Reading(*(math.nan if each is None else each for each in self.furthest)),
        )


class Manifest(Version, kw_only=True):
    origin: Origin
    name: str
    """The query's name."""
    learned_through: float
    """The time of the last step learned, in Unix seconds."""
    series: list[str]
    """The source's labels of each series, as JSON, in the order of every array's rows."""
    arrays: list[str]
    """The other members, less ".npy". A detector's are under detectors/N/, by its index below."""
    models: dict[str, SavedDetector]
    """By detector."""
    reasons: list[str]
    """What each code in a field called `reason` stands for."""
    episodes: list[SavedEpisode]
    episodes_total: dict[str, dict[str, int]]
    """By detector and series id."""
    errors: dict[str, int]
    series_dropped: dict[str, int]
    samples_skipped: int
    presence_rows: dict[str, int] = {}
    """The length of each array under presence/, whose rows are not those of `series`."""
    presence_format: str = ""
    """The fields of those arrays. If they have changed, the whole query is replayed."""
    events: str = ""
    """A hash of what events did to these series. If that has changed, they are replayed."""


def presence_format(tracker: Tracker) -> str:
    arrays = tracker.presence.arrays()
    return _canonical({name: array.dtype.descr for name, array in arrays.items()}).decode()


def _canonical(value: object) -> bytes:
    return msgspec.json.encode(value, order="sorted", enc_hook=float)  # Durations are floats.


@lru_cache(maxsize=65_536)
def _fingerprint(content: bytes) -> str:
    """A slow hash, so that a token in a header cannot be found by trying likely ones."""
    return hashlib.pbkdf2_hmac("sha256", content, b"anomaly-exporter", HASH_ROUNDS, 16).hex()
