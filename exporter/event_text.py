"""An event in words, and as the `event add` command and the TOML that are ready to paste.

This imports nothing of the sidecar, so that the TUI can use it too.
"""

import json
import shlex
from collections.abc import Mapping
from dataclasses import dataclass, fields

from exporter.text import stamp


@dataclass(frozen=True)
class NewEvent:
    """The keys of an [[events]] table. Times are Unix seconds."""

    name: str
    kind: str
    match: str | None = None
    start: float | None = None
    end: float | None = None
    calendar: str | None = None
    holidays: str | None = None
    when: str | None = None
    timezone: str | None = None

    @property
    def command(self) -> str:
        flags = (f"--{key} {shlex.quote(value)}" for key, value in self._texts().items())
        return " ".join(["anomaly-exporter event add", *flags])

    @property
    def toml(self) -> str:
        lines = (
            f"{key} = {value if key in ('start', 'end') else toml_string(value)}\n"
            for key, value in self._texts().items()
        )
        return "".join(["[[events]]\n", *lines])

    def _texts(self) -> dict[str, str]:
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        return {
            key: value if isinstance(value, str) else stamp(value)
            for key, value in given.items()
            if value is not None
        }


def relative_to_onset(title: str, start: float, onset: float) -> str:
    """Such as "rollout of checkout 2 minutes earlier"."""
    minutes = round(abs(onset - start) / 60)
    if not minutes:
        return f"{title} in the same minute"
    count, unit = (minutes, "minute") if minutes < 120 else (round(minutes / 60), "hour")
    return f"{title} {count} {unit}{'s' * (count > 1)} {'earlier' if start < onset else 'later'}"


def match_subject(subject: str) -> str:
    return _selector({"subject": subject})


def match_series(query: str, labels: Mapping[str, str]) -> str:
    """For a series' exported labels."""
    return _selector({"query": query, **labels})


def _selector(labels: Mapping[str, str]) -> str:
    return "{" + ", ".join(f"{name}={_quoted(value)}" for name, value in labels.items()) + "}"


def _quoted(text: str) -> str:
    """A string that PromQL and TOML read alike, and that holds nothing a terminal would act on."""
    escaped = json.dumps(text, ensure_ascii=False)
    return "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in escaped)


def toml_string(text: str) -> str:
    """As a literal where TOML allows, since PromQL is full of quotes and backslashes."""
    if text.replace("\n", "").isprintable() and "'" not in text:
        if "\n" in text:
            return f"'''\n{text}'''"
        if '"' in text or "\\" in text:
            return f"'{text}'"
    return _quoted(text)
