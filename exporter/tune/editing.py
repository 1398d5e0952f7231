"""Writes tuned keys into the user's config, and leaves every other byte as it was."""

import re
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

import tomli
import tomlkit
from tomlkit.items import AbstractTable, InlineTable

from detectors.settings import SettingError
from exporter.atomic_file import Draft
from exporter.config import document
from exporter.config.schema import Query

Keys = dict[str, float | str]
Changes = Mapping[Path, Mapping[str, Keys]]
"""By file, and then by the query's name."""


class WriteError(Exception):
    """A file could not be replaced."""


def policy_keys(query: Query) -> Keys:
    """The keys that are tuned, as a config spells them."""
    least = query.min_deviation
    return {
        "min_deviation": f"{100 * least.share:g}%" if least.share else _plain(least.amount),
        "tolerance": _plain(query.tolerance),
        **({"critical_deviation": "detector"} if query.critical_deviation.by_detector else {}),
    }


def changed_keys(before: Query, after: Query) -> Keys:
    old = policy_keys(before)
    return {key: value for key, value in policy_keys(after).items() if value != old.get(key)}


def write(changes: Changes) -> None:
    """No file is replaced until all are ready. Raises WriteError if one cannot be."""
    with ExitStack() as stack:
        drafts = {}
        for path, own in changes.items():
            with _naming(path):
                content = edit(document.read_bytes(path), own)
                drafts[path] = stack.enter_context(Draft(path))
                drafts[path].file.write(content)
        for path, draft in drafts.items():
            with _naming(path):
                draft.keep(complete=True)


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except SettingError as error:
        raise SettingError(f"{path}: {error}") from None
    except OSError as error:
        raise WriteError(f"{path}: cannot be written: {error.strerror}") from None


def edit(content: bytes, changes: Mapping[str, Keys]) -> bytes:
    """The file keeps its encoding and its line endings."""
    wanted = document.parse(content)
    for query in wanted.get("queries", []):
        query |= changes.get(query.get("name"), {})
    edited = document.rewrite(
        content, lambda text: "".join(_set_keys(t, changes) for t in _tables(text))
    )
    if document.parse(edited) != wanted:
        raise SettingError("cannot be edited safely; set the keys by hand")
    return edited


def _tables(text: str) -> Iterator[str]:
    """The text, cut before each header. Given it whole, tomlkit moves all queries together."""
    table = ""
    for part in re.split(r"(?m)^(?=[ \t]*\[)", text):
        table += part
        try:
            tomli.loads(table)
        except ValueError:
            continue  # The bracket that follows is inside a string or an array.
        yield table
        table = ""


def _set_keys(text: str, changes: Mapping[str, Keys]) -> str:
    config = tomlkit.parse(text)
    for query in config.get("queries", []):
        keys = changes.get(query.get("name"), {})
        new = {key: value for key, value in keys.items() if key not in query}
        for key, value in keys.items():
            if key not in new or isinstance(query, InlineTable):
                query[key] = value
        if new and not isinstance(query, InlineTable):
            _add_lines(query, new)
    return tomlkit.dumps(config)


def _add_lines(table: AbstractTable, keys: Keys) -> None:
    """After the table's last key. tomlkit would put them below the next table's comments."""
    last = next(item for key, item in reversed(table.value.body) if key)
    lines = tomlkit.dumps(keys).splitlines(keepends=True)
    last.trivia.trail = last.trivia.trail.removesuffix("\n") + "\n"
    last.trivia.trail += "".join(last.trivia.indent + line for line in lines)


def _plain(number: float) -> float:
    """2 and not 2.0."""
    return int(number) if number == int(number) and number < 1e15 else number
